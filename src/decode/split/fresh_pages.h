#pragma once

#include <algorithm>
#include <cstdint>

#include "base/bytes.h"

namespace zmt::split {

// Hands out untouched memory a little ahead of the content, for another thread to take its page
// faults. A piece is never one that is being written. Its owner locks around every call.
class FreshPages {
 public:
  FreshPages() = default;
  // What lies after `memory.pos` is untouched.
  explicit FreshPages(Output memory) : memory_(memory), written_(memory.pos) {}

  [[nodiscard]] bool busy() const { return busy_; }
  [[nodiscard]] bool due() const {
    return !busy_ && memory_.pos < std::min(memory_.size, written_ + kLead);
  }

  // Whether the content may grow to `end`. If so, no later piece starts before that.
  bool yieldTo(size_t end) {
    if (busy_ && end > pieceStart_) return false;
    written_ = std::max(written_, end);
    if (memory_.pos < std::min(end, memory_.size)) memory_.pos = boundaryAfter(end);
    return true;
  }

  // When due: claim a piece, populate it, and finish.
  Output claim() {
    pieceStart_ = memory_.pos;
    memory_.pos = boundaryAfter(pieceStart_);
    busy_ = true;
    return {memory_.data + pieceStart_, memory_.pos - pieceStart_};
  }
  void finish() { busy_ = false; }

 private:
  static constexpr size_t kPiece = size_t{2} << 20;  // a huge page
  static constexpr size_t kLead = size_t{4} << 20;

  [[nodiscard]] size_t boundaryAfter(size_t position) const {
    const uintptr_t address = reinterpret_cast<uintptr_t>(memory_.data) + position;
    return std::min<size_t>(position + kPiece - address % kPiece, memory_.size);
  }

  Output memory_;
  size_t written_ = 0;
  size_t pieceStart_ = 0;
  bool busy_ = false;
};

}  // namespace zmt::split
