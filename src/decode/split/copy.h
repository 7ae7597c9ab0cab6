#pragma once

#include "base/cpu.h"
#include "decode/split/block.h"
#include "decode/split/window.h"

namespace zmt::split {

// The third stage, in order. Writes the content of a sound block at `window.lap.here()`, where
// there must be room, and no byte past it. False if a match reaches outside the window.
bool copyBlock(const Block& block, const Window& window, Repeats& repeats, Path path);

}  // namespace zmt::split
