#include "encode/own/history.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace zmt::encode {

size_t History::memoryFor(uint32_t window, uint64_t most) {
  // A slab of this size is a whole power of two, and small windows do not slide for every block.
  return std::min<uint64_t>(
      std::max<size_t>(2 * size_t{window}, 4 * size_t{kMaxBlock}) - kBlockOverhead, most);
}

void History::append(Input bytes, uint64_t expected) {
  if (bytes.size == 0) return;
  if (end_ + bytes.size > memory_.size) {
    const size_t history = std::min<size_t>(start_, window_);
    const size_t needed = history + gathered() + bytes.size;
    // Sliding pays only if it leaves about as much room as it moves.
    const uint64_t wanted = std::max<uint64_t>(2 * history, expected);
    const size_t size =
        std::max<uint64_t>(needed, std::min<uint64_t>(wanted, memoryFor(window_, most_)));
    moveTo(memory_.size >= size ? memory_ : newSlab(size), history);
  }
  std::memcpy(memory_.data + end_, bytes.data, bytes.size);
  end_ += bytes.size;
}

// The same whenever the memory slid, so that this has no bearing on the output.
Text History::text() const {
  const size_t base = start_ - std::min<size_t>(start_, window_);
  return {memory_.data + base, memory_.data + start_, memory_.data + end_,
          origin_ + static_cast<uint32_t>(base), window_};
}

void History::keep(size_t size) {
  const size_t history = std::min({start_, size, size_t{window_}});
  // First in place, so that what follows is the same even if no smaller memory can be had.
  moveTo(memory_, history);
  if (memory_.size >= 2 * std::max(size, end_)) moveTo(newSlab(end_), history);
}

void History::moveTo(Piece memory, size_t history) {
  const size_t dropped = start_ - history;
  if (end_ > dropped) std::memmove(memory.data, memory_.data + dropped, end_ - dropped);
  memory_ = std::move(memory);
  origin_ += static_cast<uint32_t>(dropped);
  start_ -= dropped;
  end_ -= dropped;
}

}  // namespace zmt::encode
