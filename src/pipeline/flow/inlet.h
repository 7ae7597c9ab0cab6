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
  Inlet(size_t mostAhead, Reach reach) : allowance(Allowance::kFree, mostAhead), reach_(reach) {}

  void push(Piece piece) {
    const size_t size = piece.size;
    bytes.push(std::move(piece));
    total += size;
  }

  size_t room() {
    if (unbounded) return kLargeSlab;
    const size_t gathered = std::min(needed, bytes.size());
    return needed - gathered + allowance.room(bytes.size() - gathered, reach_);
  }

  // For a writer that has gone quiet. A few bytes must not keep a large slab.
  void rest() {
    allowance.reset(bytes.size());
    if (bytes.empty() || bytes.size() > kLargeSlab / 8) return;
    Piece moved = newSlab(bytes.size()).cut(bytes.size());
    Output target = moved.output();
    copyPieces(bytes.peek(moved.size), target);
    Spool fresh;
    fresh.push(std::move(moved));
    bytes = std::move(fresh);
  }

  Spool bytes;
  uint64_t total = 0;
  // The coder clears it when that is done, unless it is End. Nothing is pushed meanwhile.
  Mark mark = Mark::None;
  Allowance allowance;
  // What the coder must have in hand before it can go on, which is room beside the allowance.
  size_t needed = 0;
  bool unbounded = false;

 private:
  const Reach reach_;
};

}  // namespace zmt
