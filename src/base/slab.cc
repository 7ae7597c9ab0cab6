#include "base/slab.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <new>
#include <utility>

#include "base/budget.h"
#include "base/scheduler.h"

namespace zmt {
namespace {

// A class holds a power of two or, from a huge page on, just what fits in one.
constexpr size_t kSmallestClass = 8;
constexpr size_t kHugePageClass = 21;
constexpr size_t kClasses = 26;

size_t capacityOf(size_t sizeClass) {
  return (size_t{1} << sizeClass) - (sizeClass >= kHugePageClass ? kBlockOverhead : 0);
}

size_t classOf(size_t size) {
  size_t sizeClass = kSmallestClass;
  while (sizeClass < kClasses && capacityOf(sizeClass) < size) ++sizeClass;
  return sizeClass == kHugePageClass - 1 ? kHugePageClass : sizeClass;  // either takes a huge page
}

size_t mostIdleBytes() {
#ifdef ZMT_SANITIZE
  return 0;  // so that a use after a free shows
#else
  return std::min((64 + 16 * size_t{scheduler::cores()}) * MiB, budget() / 4);
#endif
}

void* allocate(size_t size) {
  void* block = kAllocator.customAlloc(nullptr, size);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void release(void* block) { kAllocator.customFree(nullptr, block); }

// V8 aborts the process if it cannot get memory of its own. So slabs grow past each step only if
// two more could be had.
constexpr size_t kHeadroomStep = 64 * MiB;

// An idle slab starts with the address of the next of its class.
class Pool {
 public:
  // Never destroyed: threads may still use it during exit.
  static Pool& instance() {
    static auto* const pool = new Pool;
    return *pool;
  }

  void* take(size_t sizeClass, size_t capacity) {
    std::unique_lock lock(mutex_);
    const size_t before = usedBytes_;
    void* slab = sizeClass < kClasses ? pop(sizeClass) : nullptr;
    if (slab == nullptr) {
      lock.unlock();
      const size_t step = (before + capacity) / kHeadroomStep;
      if (step >= 2 && step > before / kHeadroomStep) release(allocate(2 * kHeadroomStep));
      slab = allocate(capacity);
      lock.lock();
    }
    usedBytes_ += capacity;
    return slab;
  }

  void put(void* slab, size_t sizeClass, size_t capacity) {
    std::unique_lock lock(mutex_);
    usedBytes_ -= capacity;
    if (sizeClass == kClasses || idleBytes_ + capacity > mostIdleBytes()) {
      lock.unlock();
      return release(slab);
    }
    std::memcpy(slab, &idle_[sizeClass], sizeof(void*));
    idle_[sizeClass] = slab;
    idleBytes_ += capacity;
    ++count_[sizeClass];
  }

  void clear() {
    for (size_t sizeClass = 0; sizeClass < kClasses;) {
      std::unique_lock lock(mutex_);
      void* slab = pop(sizeClass);
      lock.unlock();
      if (slab == nullptr) ++sizeClass;
      release(slab);
    }
  }

  size_t shed() {
    size_t freed = 0;
    for (size_t sizeClass = 0; sizeClass < kClasses;) {
      std::unique_lock lock(mutex_);
      if (unneeded_[sizeClass] == 0) {
        unneeded_[sizeClass] = count_[sizeClass];
        ++sizeClass;
        continue;
      }
      --unneeded_[sizeClass];
      void* slab = pop(sizeClass);
      lock.unlock();
      forgetPages(slab, capacityOf(sizeClass));  // which the C heap would keep
      release(slab);
      freed += capacityOf(sizeClass);
    }
    return freed;
  }

 private:
  void* pop(size_t sizeClass) {
    void* slab = idle_[sizeClass];
    if (slab == nullptr) return nullptr;
    std::memcpy(&idle_[sizeClass], slab, sizeof(void*));
    idleBytes_ -= capacityOf(sizeClass);
    unneeded_[sizeClass] = std::min(unneeded_[sizeClass], --count_[sizeClass]);
    return slab;
  }

  std::mutex mutex_;
  std::array<void*, kClasses> idle_{};
  std::array<size_t, kClasses> count_{};
  std::array<size_t, kClasses> unneeded_{};  // the lowest count since the last shed()
  size_t idleBytes_ = 0;
  size_t usedBytes_ = 0;
};

}  // namespace

Piece newSlab(size_t size) {
  const size_t sizeClass = classOf(size);
  const size_t capacity = sizeClass < kClasses ? capacityOf(sizeClass) : size;
  auto* const data = static_cast<uint8_t*>(Pool::instance().take(sizeClass, capacity));
  const auto giveBack = [=](uint8_t* slab) { Pool::instance().put(slab, sizeClass, capacity); };
  return {{data, giveBack}, data, capacity};
}

Piece keepUsed(Piece slab, size_t used) {
  if (used == 0) return {};
  if (used > slab.size / 4 || classOf(used) >= classOf(slab.size)) return slab.cut(used);
  Piece smaller = newSlab(used).cut(used);
  std::memcpy(smaller.data, slab.data, used);
  return smaller;
}

void freeIdleSlabs() { Pool::instance().clear(); }

size_t shedSlabs() { return Pool::instance().shed(); }

}  // namespace zmt
