#pragma once

#include <cstddef>
#include <cstdint>

#include "base/bytes.h"

namespace zmt::split {

// Where blocks are written, and what their matches may copy: the content in `lap` so far, and
// before that `older`. In place there is one lap, the output. Otherwise it is libzstd's buffer,
// which holds the frame's window and two blocks more, and is filled again and again.
struct Window {
  Output lap;
  Input older;           // the dictionary, or else the last lap
  size_t size = 0;       // as the frame's header gives it
  uint64_t written = 0;  // all the frame's content so far
  bool circular = false;

  // Makes `count` bytes, at most a block, fit at `lap.here()`. False if they cannot.
  bool makeRoom(size_t count) {
    if (lap.pos + count <= lap.size) return true;
    if (!circular) return false;
    older = {lap.data, lap.pos};
    lap.pos = 0;
    return true;
  }

  void advance(size_t count) {
    lap.pos += count;
    written += count;
  }

  // The largest offset of a match that starts at `position` of the lap, in the block that starts at
  // `lap.pos`. Once the content has outgrown the window, that is a window before the block, which
  // is what a circular one is sure to hold. `limitReach` holds libzstd to the same.
  [[nodiscard]] size_t reach(size_t position) const {
    return written > size ? size + (position - lap.pos) : position + older.size;
  }
};

}  // namespace zmt::split
