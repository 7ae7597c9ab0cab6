#pragma once

#include "base/cpu.h"
#include "decode/split/block.h"

namespace zmt::split {

struct Totals {
  uint64_t literals = 0;
  uint64_t matched = 0;
};

// Fills `sequences` and `repeatsAfter` of a block that has sequences. False if its bitstream does
// not end with the last of them, or holds an offset that could pass for a symbol.
bool decodeSequences(Block& block, const Tables& tables, Path path, Totals& totals);

}  // namespace zmt::split
