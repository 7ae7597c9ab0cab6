#pragma once

#include "base/cpu.h"
#include "decode/split/block.h"

namespace zmt::split {

// The second stage, for any scanned block on any thread. Decodes its literals and its sequences.
// If true, the sequences use no more literals than there are, and `contentSize` is exact and at
// most the format's limit. Offsets are left for the copy stage to check.
bool decodeEntropy(Block& block, Tables& tables, const Tables& handed, Path path);

}  // namespace zmt::split
