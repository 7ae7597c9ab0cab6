#pragma once

#include <algorithm>
#include <utility>

#include "pipeline/flow/allowance.h"
#include "pipeline/flow/spool.h"

namespace zmt {

// What is asked of a coder after the input so far. lib/engine/addon.ts lists the same values.
enum class Mark : uint8_t { None, Flush, EndFrame, End };

// The input that waits for the coder.
struct Inlet {
  explicit Inlet(size_t mostAhead) : allowance(Allowance::kFree, mostAhead) {}

  void push(Piece piece) {
    const size_t size = piece.size;
    bytes.push(std::move(piece));
    total += size;
  }

  size_t room() {
    if (unbounded) return kLargeSlab;
    const size_t gathered = std::min(needed, bytes.size());
    return needed - gathered + allowance.room(bytes.size() - gathered);
  }

  Spool bytes;
  uint64_t total = 0;
  // The coder clears it when that is done, unless it is End. Nothing is pushed meanwhile.
  Mark mark = Mark::None;
  Allowance allowance;
  // What the coder must have in hand before it can go on, which is room beside the allowance.
  size_t needed = 0;
  bool unbounded = false;
};

}  // namespace zmt
