#pragma once

#include <cstdint>
#include <new>

#include "encode/own/entropy/codes.h"

namespace zmt::encode {

// A match as the format has it: three symbols, and the bits that follow them. It takes the place
// of its Match, which leaves more of the cache to the finder.
#pragma pack(push, 4)
struct Sequence {
  uint64_t extra;
  uint8_t run;
  uint8_t offset;
  uint8_t length;
  uint8_t extraBits;
};
#pragma pack(pop)
static_assert(sizeof(Sequence) == sizeof(Match));

// For matches that have been coded.
ZMT_INLINE const Sequence* sequencesAt(const Match* matches) {
  return std::launder(reinterpret_cast<const Sequence*>(matches));
}

// Turns sequences back into their matches. They were coded after these repeats.
void restoreMatches(Match* matches, size_t count, Repeats repeats);

}  // namespace zmt::encode
