#include "decode/split/block_queue.h"

#include <cstring>

// AddressSanitizer is told which parts of the ring are in use, so that it sees a step outside one.
#ifdef ZMT_SANITIZE
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(data, size) static_cast<void>(size)
#define ASAN_UNPOISON_MEMORY_REGION(data, size) static_cast<void>(size)
#endif

namespace zmt::split {
namespace {

constexpr size_t kLine = 64;

// Parts start on cache lines of their own, with a gap between them.
constexpr size_t footprintOf(size_t size) { return (size / kLine + 2) * kLine; }
constexpr size_t bytesPart(size_t size) { return kPadding + size + kPadding; }
constexpr size_t literalsPart(size_t count) { return count + kPadding; }
constexpr size_t sequencesPart(size_t count) { return (count + kLookahead) * sizeof(Sequence); }

// What a block will need is known only once it has been read, so it opens with room for any.
constexpr size_t kMaxFootprint = footprintOf(bytesPart(ZSTD_BLOCKSIZE_MAX)) +
                                 footprintOf(literalsPart(ZSTD_BLOCKSIZE_MAX)) +
                                 footprintOf(sequencesPart(kMaxSequences));

}  // namespace

void BlockQueue::clear() { first_ = size_ = compressed_ = head_ = 0; }

void BlockQueue::pop() {
  if (front().type == Block::Type::Compressed) --compressed_;
  first_ = (first_ + 1) % kMaxBlocks;
  --size_;
}

Output BlockQueue::open(size_t size) {
  static_assert(kMaxFootprint < kRingSize);
  if (size_ == kMaxBlocks) return {};
  if (size_ == 0) {
    head_ = 0;
  } else {
    const size_t tail = starts_[first_];
    const bool wraps = head_ > tail && kRingSize - head_ < kMaxFootprint;
    const size_t start = wraps ? 0 : head_;
    if (start <= tail && tail - start <= kMaxFootprint) return {};
    head_ = start;
  }
  starts_[(first_ + size_) % kMaxBlocks] = head_;
  uint8_t* const bytes = take(bytesPart(size)) + kPadding;
  std::memset(bytes + size, 0, kPadding);  // raw literals are read past their end
  opened().bytes = {bytes, size};
  return {bytes, size};
}

void BlockQueue::push() {
  Block& block = opened();
  const bool compressed = block.type == Block::Type::Compressed;
  if (compressed) {
    const bool raw = block.literalsType == Block::Literals::Raw;
    block.literalsRoom = raw ? nullptr : take(literalsPart(block.literalCount));
    block.sequences = reinterpret_cast<Sequence*>(take(sequencesPart(block.sequenceCount)));
    ++compressed_;
  }
  block.sound = !compressed;
  block.ready.store(!compressed, std::memory_order_relaxed);
  ++size_;
}

uint8_t* BlockQueue::take(size_t size) {
  uint8_t* const part = ring_.data() + head_;
  head_ += footprintOf(size);
  ASAN_POISON_MEMORY_REGION(part, footprintOf(size));
  ASAN_UNPOISON_MEMORY_REGION(part, size);
  return part;
}

}  // namespace zmt::split
