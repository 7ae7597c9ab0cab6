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
  Input older;      // the dictionary, or else the last lap
  size_t size = 0;  // as the frame's header gives it
  bool circular = false;
  bool lapped = false;

  // Makes `count` bytes, at most a block, fit at `lap.here()`. False if they cannot.
  bool makeRoom(size_t count) {
    if (lap.pos + count <= lap.size) return true;
    if (!circular) return false;
    older = {lap.data, lap.pos};
    lap.pos = 0;
    lapped = true;
    return true;
  }

  // The largest offset of a match that starts at `position` of the lap. What lies beyond the window
  // in the last lap is being overwritten.
  [[nodiscard]] size_t reach(size_t position) const {
    if (!lapped) return position + older.size;
    return position > size ? position : size;
  }
};

}  // namespace zmt::split
