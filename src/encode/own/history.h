#pragma once

#include "base/slab.h"
#include "encode/own/finders/finder.h"

namespace zmt::encode {

// A stream's window, and the block that is being gathered after it, in one piece of memory. That
// grows with the content, and slides once it holds two windows.
class History {
 public:
  // `most` is the size of the content, or more.
  History(uint32_t window, uint64_t most) : window_(window), most_(most) {}

  // The most memory that it takes.
  static size_t memoryFor(uint32_t window, uint64_t most);

  // Adds to the block. `expected` is a guess at all that will follow. Throws std::bad_alloc.
  void append(Input bytes, uint64_t expected);
  [[nodiscard]] size_t gathered() const { return end_ - start_; }
  [[nodiscard]] Text text() const;
  // The block becomes history.
  void advance() { start_ = end_; }

  // Forgets all but the last `size` bytes before the block. If it throws std::bad_alloc, it has
  // still forgotten them.
  void keep(size_t size);

  [[nodiscard]] size_t memoryUsage() const {
    return std::min(memory_.size, memoryFor(window_, most_));
  }

 private:
  void moveTo(Piece memory, size_t history);

  const uint32_t window_;
  const uint64_t most_;
  Piece memory_;
  size_t start_ = 0;
  size_t end_ = 0;
  uint32_t origin_ = 0;  // the position of the memory's first byte
};

}  // namespace zmt::encode
