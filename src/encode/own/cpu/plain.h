#pragma once

#include <algorithm>
#include <cstring>
#include <utility>

#include "encode/own/entropy/codes.h"

#ifdef __GNUC__
#define ZMT_UNROLL _Pragma("GCC unroll 32")
#else
#define ZMT_UNROLL
#endif

// What the loops need of a processor, in plain C++. Every other form gives the same results.
namespace zmt::encode::plain {

// How many of 32 bytes are the same, up to the first that differs.
ZMT_INLINE uint32_t same32(const uint8_t* one, const uint8_t* other) {
  for (uint32_t at = 0; at < 32; at += 8) {
    const uint64_t difference = MEM_readLE64(one + at) ^ MEM_readLE64(other + at);
    if (difference != 0) return at + ZSTD_countTrailingZeros64(difference) / 8;
  }
  return 32;
}

// The same for the 8 bytes before them, backwards.
ZMT_INLINE uint32_t sameBefore8(const uint8_t* one, const uint8_t* other) {
  const uint64_t difference = MEM_readLE64(one - 8) ^ MEM_readLE64(other - 8);
  return difference == 0 ? 8 : ZSTD_countLeadingZeros64(difference) / 8;
}

ZMT_INLINE void copy32(uint8_t* to, const uint8_t* from) { std::memcpy(to, from, 32); }

// `count` is under 32.
ZMT_INLINE uint64_t lowBits(uint64_t value, uint64_t count) { return value & ((1U << count) - 1); }

// Does the work of codeMatches on as many of the first matches as vectors take, and gives their
// number.
ZMT_INLINE size_t codeInLanes(Match* /*matches*/, size_t /*count*/, Repeats& /*repeats*/,
                              Counts& /*counts*/) {
  return 0;
}

// Choices that are best made without a branch.
ZMT_INLINE uint32_t ifLess(uint32_t a, uint32_t b, uint32_t yes, uint32_t no) {
  return a < b ? yes : no;
}
ZMT_INLINE uint32_t ifSame(uint32_t a, uint32_t b, uint32_t yes, uint32_t no) {
  return a == b ? yes : no;
}

// The value, with its origin hidden from a compiler that would fold it into each of its uses.
ZMT_INLINE uint64_t opaque(uint64_t value) {
#ifdef __GNUC__
  __asm__("" : "+r"(value));
#endif
  return value;
}

// Puts an entry first in its row and drops the last. `gaps` get the entry less each one that was
// there.
template <int Ways>
ZMT_INLINE void exchange(uint32_t* row, uint32_t entry, uint32_t* gaps) {
  for (uint32_t way = 0, newer = entry; way < Ways; ++way) {
    gaps[way] = entry - row[way];
    std::swap(row[way], newer);
  }
}

// The distance between two entries, from their gap, or a huge number if their tags differ.
template <int TagBits>
ZMT_INLINE uint32_t distanceOf(uint32_t gap) {
  return gap >> TagBits | gap << (32 - TagBits);
}

// Whether one of the gaps that the bits of `Ways` pick is a distance from 1 to `reach`. It may read
// up to a multiple of 8.
template <uint32_t Ways, int TagBits>
ZMT_INLINE bool isAnyInReach(const uint32_t* gaps, uint32_t reach) {
  uint32_t least = UINT32_MAX;
  ZMT_UNROLL
  for (uint32_t ways = Ways; ways != 0; ways >>= 1, ++gaps) {
    if ((ways & 1) != 0) least = std::min(least, distanceOf<TagBits>(*gaps) - 1);
  }
  return least < reach;
}

// Lists the distances from 1 to `reach` among the gaps, and gives the end of the list. It may read
// and write up to a multiple of 8.
template <int Ways, int TagBits>
ZMT_INLINE uint32_t* gather(const uint32_t* gaps, uint32_t reach, uint32_t* out) {
  for (int way = 0; way < Ways; ++way) {
    const uint32_t distance = *out = distanceOf<TagBits>(gaps[way]);
    out += distance - 1 < reach;
  }
  return out;
}

// The part of a candidate's key that its distance decides: a point for each bit that it is shorter
// than 32, and under that its nearness.
ZMT_INLINE uint32_t keyOfDistance(uint32_t distance) {
  return ZSTD_countLeadingZeros32(distance) << 24 | (~distance & 0xFFFFFF);
}

// For up to 8 gaps: the distance, negated, and its key. One that is not from 1 to `reach` becomes
// 1, which is in the cache, and gets no points. It may read and write all 8.
template <int Ways, int TagBits>
ZMT_INLINE void rank(const uint32_t* gaps, uint32_t reach, int32_t* backs, uint32_t* keys) {
  for (int way = 0; way < Ways; ++way) {
    const uint32_t distance = distanceOf<TagBits>(gaps[way]);
    const bool isInReach = distance - 1 < reach;
    backs[way] = isInReach ? -static_cast<int32_t>(distance) : -1;
    keys[way] = isInReach ? keyOfDistance(distance) : keyOfDistance(1) & 0xFFFFFF;
  }
}

// Of eight positions, takes `way` to each of the first `count` that it makes cheaper.
ZMT_INLINE void relax8(int32_t* costs, uint32_t* ways, const int32_t* prices, int32_t base,
                       int32_t count, uint32_t way) {
  for (int32_t i = 0; i < std::min(count, 8); ++i) {
    const bool isBetter = base + prices[i] < costs[i];
    costs[i] = isBetter ? base + prices[i] : costs[i];
    ways[i] = isBetter ? way : ways[i];
  }
}

}  // namespace zmt::encode::plain
