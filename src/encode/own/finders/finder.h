#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "encode/own/entropy/codes.h"

namespace zmt::encode {

// A block and the history before it. A finder reads nothing outside [base, end).
struct Text {
  const uint8_t* base;
  const uint8_t* start;
  const uint8_t* end;
  uint32_t origin;  // the position of `base`, which goes on from block to block, and wraps
  uint32_t window;  // the greatest distance
};

// The greatest distance that a match at `at` may have.
ZMT_INLINE uint32_t reachAt(const Text& text, const uint8_t* at) {
  return std::min(static_cast<uint32_t>(at - text.base), text.window);
}

ZMT_INLINE uint32_t positionOf(const Text& text, const uint8_t* at) {
  return static_cast<uint32_t>(at - text.base) + text.origin;
}

// A long repeat that a finder's own tables may have forgotten. The last of a list is empty, and at
// the block's end.
struct Hint {
  const uint8_t* start;
  const uint8_t* end;
  uint32_t distance;
};

// What a level sets of its finder, beside the shape of its tables.
struct Effort {
  // Each table has 2 ** this many entries.
  std::array<uint8_t, 5> logs;
  // Of a match that is taken whole, about this many positions are entered.
  uint32_t entered = 0;
  // A match this long is taken without a look at what else there is.
  uint32_t enough = 0;
  // Priced: positions are searched only this near the end of the best match that covers them.
  // Lazy: how often to look for a match that goes on past the end of the best so far.
  uint32_t tail = 0;
  // Priced: a match covers a position if it gets past it for no more than this.
  int32_t slack = 0;
  // Priced: what each match is charged beside its bits, since it takes time to decode.
  int32_t toll = 0;
};

// Chooses the matches of one block after another. What it chooses depends on the blocks and
// histories that it was given, and on nothing else. If another thread changes their bytes, its
// matches may be wrong, but each still lies in the block and has at least kMinMatch bytes.
class Finder {
 public:
  virtual ~Finder() = default;

  // Makes every `stride`th position from `from` to `to` known. They lie before `text.start`.
  virtual void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) = 0;

  // `out` has room for a match in every kMinMatch bytes. `repeats` are the decoder's.
  virtual Matches find(const Text& text, const Hint* hints, const Repeats& repeats, Match* out,
                       uint8_t* work) = 0;
};

}  // namespace zmt::encode
