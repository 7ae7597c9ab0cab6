#pragma once

#include <array>

#include "decode/split/block.h"

namespace zmt::split {

// The blocks in flight, oldest first, and their memory: a ring, of which each takes what it needs.
// Only the stepping thread calls this.
class BlockQueue {
 public:
  static constexpr size_t kMaxBlocks = 32;

  void clear();
  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] bool hasCompressed() const { return compressed_ > 0; }
  [[nodiscard]] Block& front() { return blocks_[first_]; }
  void pop();

  // Begins a block, and gives padded room for `size` bytes of it. No room if the queue is full.
  Output open(size_t size);
  [[nodiscard]] Block& opened() { return blocks_[(first_ + size_) % kMaxBlocks]; }
  // Queues the opened block. If it is compressed it has been scanned, and gets room to be decoded.
  void push();

 private:
  static constexpr size_t kRingSize = size_t{3800} << 10;

  uint8_t* take(size_t size);

  size_t first_;
  size_t size_;
  size_t compressed_;
  size_t head_;  // where the free part of the ring begins
  std::array<size_t, kMaxBlocks> starts_;
  std::array<Block, kMaxBlocks> blocks_;
  alignas(64) std::array<uint8_t, kRingSize> ring_;
};

}  // namespace zmt::split
