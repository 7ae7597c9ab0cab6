#include "base/pages.h"

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <mutex>
#include <new>

#include "base/scheduler.h"

#ifdef __linux__
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace zmt {

#ifdef __linux__
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE; kernels before 5.14 refuse it

bool hugePagesWanted() {
  static const bool wanted = [] {
    const char* setting = std::getenv("ZSTD_MT_HUGE_PAGES");
    return setting == nullptr || std::strcmp(setting, "0") != 0;
  }();
  return wanted;
}

size_t roundUp(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

size_t pageSize() {
  static const auto size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size;
}

// Advises the whole pages inside a range, and says whether the kernel took the advice.
bool advise(void* data, size_t size, int advice) {
  const size_t page = pageSize();
  const auto address = reinterpret_cast<uintptr_t>(data);
  const size_t lead = roundUp(address, page) - address;
  if (size <= lead) return false;
  return madvise(static_cast<char*>(data) + lead, (size - lead) / page * page, advice) == 0;
}

}  // namespace

void adviseHugePages(void* data, size_t size) {
  if (hugePagesWanted()) advise(data, size, MADV_HUGEPAGE);
}

void populate(void* data, size_t size) {
  if (!advise(data, size, kPopulateWrite)) return;
  // Under a hypervisor, the first access faults once more. What is read here is never used.
  const auto* bytes = static_cast<const volatile char*>(data);
  for (size_t at = 0; at < size; at += pageSize()) static_cast<void>(bytes[at]);
}

void forgetPages(void* data, size_t size) { advise(data, size, MADV_DONTNEED); }
#else
void forgetPages(void* /*data*/, size_t /*size*/) {}
void adviseHugePages(void* /*data*/, size_t /*size*/) {}
void populate(void* /*data*/, size_t /*size*/) {}
#endif

void trimHeap() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

namespace {

#ifdef ZMT_SANITIZE
// Sanitizers see only what comes from malloc.
void* allocate(void* /*opaque*/, size_t size) { return std::malloc(size); }
void release(void* /*opaque*/, void* address) { std::free(address); }
#else
constexpr size_t kLargeFrom = size_t{1} << 20;
constexpr std::chrono::microseconds kFreeCostPerMiB{10};

#ifdef __linux__
// A huge page is resident whole from its first touch. That suits a few busy contexts but not a
// thousand quiet streams, so past this total only very large blocks are advised.
constexpr size_t kAdvisedTotal = size_t{192} << 20;
constexpr size_t kAlwaysAdvised = size_t{32} << 20;
std::atomic<size_t> mappedTotal{0};

void* allocateLarge(size_t size) {
  size = roundUp(size, kHugePage);
  void* mapping =
      mmap(nullptr, size + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  const auto address = reinterpret_cast<uintptr_t>(mapping);
  const size_t lead = roundUp(address, kHugePage) - address;
  char* start = static_cast<char*>(mapping) + lead;
  if (lead > 0) munmap(mapping, lead);
  munmap(start + size, kHugePage - lead);
  if (mappedTotal.fetch_add(size) < kAdvisedTotal || size >= kAlwaysAdvised) {
    adviseHugePages(start, size);
  }
  return start;
}

void freeLarge(void* block, size_t size) {
  size = roundUp(size, kHugePage);
  mappedTotal -= size;
  munmap(block, size);
}
#else
void* allocateLarge(size_t size) { return std::malloc(size); }
void freeLarge(void* block, size_t /*size*/) { std::free(block); }
#endif

// Large blocks that wait for a thread to free them, each with its entry in its own first bytes.
struct Dropped {
  Dropped* next;
  size_t total;
};
std::atomic<Dropped*> dropped{nullptr};

// When it returns, all that were dropped before it are free, whichever thread took them.
void freeDropped() {
  static auto* const mutex = new std::mutex;  // never destroyed: threads may use it during exit
  const std::lock_guard lock(*mutex);
  for (Dropped* block = dropped.exchange(nullptr); block != nullptr;) {
    const Dropped entry = *block;
    freeLarge(block, entry.total);
    block = entry.next;
  }
}

void* allocateBlock(size_t total) {
  if (total <= kLargeFrom) return std::malloc(total);
  if (void* const block = allocateLarge(total)) return block;
  freeDropped();
  return allocateLarge(total);
}

// Stands before each block, since libzstd frees without giving a size.
struct Header {
  void* start;
  size_t total;
};

// Every block begins on a cache line. On AMD's Zen 3, memcpy is ten times slower if the target lies
// 1 to 31 bytes further into its page than the source, as malloc's would beside a mapped window.
void* allocate(void* /*opaque*/, size_t size) {
  if (size > SIZE_MAX / 2) return nullptr;
  const size_t total = size + kBlockOverhead;
  const Header header{allocateBlock(total), total};
  if (header.start == nullptr) return nullptr;
  // malloc aligns to two words, so the header has room.
  const size_t lead = kBlockOverhead - reinterpret_cast<uintptr_t>(header.start) % kBlockOverhead;
  char* const address = static_cast<char*>(header.start) + lead;
  std::memcpy(address - sizeof header, &header, sizeof header);
  return address;
}

void release(void* /*opaque*/, void* address) {
  if (address == nullptr) return;
  Header header{};
  std::memcpy(&header, static_cast<char*>(address) - sizeof header, sizeof header);
  void* const block = header.start;
  const size_t total = header.total;
  if (total <= kLargeFrom) return std::free(block);
  if (scheduler::isCoding()) return freeLarge(block, total);
  auto* const entry = new (block) Dropped{dropped, total};
  while (!dropped.compare_exchange_weak(entry->next, entry)) {
  }
  try {
    scheduler::post(kFreeCostPerMiB * static_cast<int64_t>(total >> 20), freeDropped);
  } catch (const std::exception&) {
    freeDropped();
  }
}
#endif

}  // namespace

const ZSTD_customMem kAllocator{allocate, release, nullptr};

}  // namespace zmt
