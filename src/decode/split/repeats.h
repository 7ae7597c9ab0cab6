#pragma once

#include <algorithm>

#include "base/cpu.h"
#include "decode/split/offsets.h"

// Turns each Offset_Value of a block into an offset (RFC 8878, section 3.1.1.5). Values 1 to 3 name
// a repeat offset, or the next one if the sequence has no literals; "the fourth" is the first
// less 1.
namespace zmt::split {

inline constexpr uint32_t kRepeatValues = 3;

class PortableRepeats {
 public:
  ZMT_INLINE uint32_t next(uint32_t value, uint32_t literalLength) {
    largest_ = std::max(largest_, value);
    uint32_t offset = value - kRepeatValues;
    if (value <= kRepeatValues) {
      const uint32_t index = value - (literalLength != 0 ? 1 : 0);
      if (index == 0) return first_;
      offset = index == 1 ? second_ : index == 2 ? third_ : first_ - 1;
      if (index == 1) second_ = third_;
    }
    third_ = second_;
    second_ = first_;
    return first_ = offset;
  }

  [[nodiscard]] Repeats repeats() const { return {first_, second_, third_}; }
  [[nodiscard]] uint32_t largestValue() const { return largest_; }

 private:
  uint32_t first_ = kInheritedRepeats[0];
  uint32_t second_ = kInheritedRepeats[1];
  uint32_t third_ = kInheritedRepeats[2];
  uint32_t largest_ = 0;
};

#if ZMT_HAS_TUNED
// The kind of offset is hard to predict, so this has no branch. A vector holds the three offsets
// and the new value, and each case is a reordering of its lanes and a number to add to the first.
class TunedRepeats {
 public:
  ZMT_TUNED TunedRepeats()
      : lanes_(_mm_setr_epi32(static_cast<int>(kInheritedRepeats[0]),
                              static_cast<int>(kInheritedRepeats[1]),
                              static_cast<int>(kInheritedRepeats[2]), 0)),
        largest_(_mm_setzero_si128()) {}

  ZMT_TUNED uint32_t next(uint32_t value, uint32_t literalLength) {
    const size_t kind = std::min(value, kRepeatValues + 1);
    const Case& which = kCases[2 * kind + (literalLength == 0 ? 1 : 0)];
    lanes_ = _mm_insert_epi32(lanes_, static_cast<int>(value), 3);
    largest_ = _mm_max_epu32(largest_, lanes_);
    lanes_ = _mm_add_epi32(_mm_shuffle_epi8(lanes_, load(which.order)), load(which.add));
    return static_cast<uint32_t>(_mm_cvtsi128_si32(lanes_));
  }

  [[nodiscard]] ZMT_TUNED Repeats repeats() const {
    return {lane<0>(lanes_), lane<1>(lanes_), lane<2>(lanes_)};
  }
  [[nodiscard]] ZMT_TUNED uint32_t largestValue() const { return lane<3>(largest_); }

 private:
  using Lanes = std::array<int32_t, 4>;
  struct alignas(32) Case {
    Lanes order;
    Lanes add;
  };

  // The bytes of each lane, as a shuffle names them.
  static constexpr int32_t k0 = 0x03020100, k1 = 0x07060504, k2 = 0x0B0A0908, kNew = 0x0F0E0D0C;
  static constexpr Case kFirst{{k0, k1, k2}, {}};
  static constexpr Case kSecond{{k1, k0, k2}, {}};
  static constexpr Case kThird{{k2, k0, k1}, {}};
  static constexpr Case kFirstLessOne{{k0, k0, k1}, {-1}};
  static constexpr Case kFresh{{kNew, k0, k1}, {-int32_t{kRepeatValues}}};
  // For each value from 0, which does not occur: with literals, and without.
  static constexpr std::array kCases{kFirst, kFirst, kFirst,        kSecond, kSecond,
                                     kThird, kThird, kFirstLessOne, kFresh,  kFresh};

  ZMT_TUNED static __m128i load(const Lanes& lanes) {
    return _mm_load_si128(reinterpret_cast<const __m128i*>(lanes.data()));
  }
  template <int Index>
  ZMT_TUNED static uint32_t lane(__m128i lanes) {
    return static_cast<uint32_t>(_mm_extract_epi32(lanes, Index));
  }

  __m128i lanes_;
  __m128i largest_;
};
#endif

}  // namespace zmt::split
