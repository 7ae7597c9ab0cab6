#pragma once

#include <arm_neon.h>

#include "encode/own/cpu/plain.h"

// The primitives of cpu/plain.h, for arm64. Its compilers do well with those that are not here.
namespace zmt::encode::neon {

using plain::codeInLanes;
using plain::copy32;
using plain::gather;
using plain::ifLess;
using plain::ifSame;
using plain::isAnyInReach;
using plain::lowBits;
using plain::rank;
using plain::sameBefore8;

ZMT_INLINE uint32_t same32(const uint8_t* one, const uint8_t* other) {
  // Narrowing leaves four bits for each byte.
  const auto same16 = [&](size_t at) ZMT_INLINE_LAMBDA -> uint32_t {
    const uint16x8_t same =
        vreinterpretq_u16_u8(vceqq_u8(vld1q_u8(one + at), vld1q_u8(other + at)));
    const uint64_t differ = ~vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(same, 4)), 0);
    return differ == 0 ? 16 : ZSTD_countTrailingZeros64(differ) / 4;
  };
  const uint32_t first = same16(0);
  return first + (same16(16) & (0 - (first >> 4)));
}

template <int Ways>
ZMT_INLINE void exchange(uint32_t* row, uint32_t entry, uint32_t* gaps) {
  if constexpr (Ways < 4) {
    plain::exchange<Ways>(row, entry, gaps);
  } else {
    const uint32x4_t entries = vdupq_n_u32(entry);
    uint32x4_t carried = entries;
    for (int way = 0; way < Ways; way += 4) {
      const uint32x4_t was = vld1q_u32(row + way);
      vst1q_u32(gaps + way, vsubq_u32(entries, was));
      vst1q_u32(row + way, vextq_u32(carried, was, 3));
      carried = was;
    }
  }
}

ZMT_INLINE void relax8(int32_t* costs, uint32_t* ways, const int32_t* prices, int32_t base,
                       int32_t count, uint32_t way) {
  static constexpr std::array<int32_t, 8> kLanes{0, 1, 2, 3, 4, 5, 6, 7};
  for (int i = 0; i < 8; i += 4) {
    const int32x4_t offered = vaddq_s32(vld1q_s32(prices + i), vdupq_n_s32(base));
    const int32x4_t known = vld1q_s32(costs + i);
    const uint32x4_t isBetter =
        vandq_u32(vcltq_s32(offered, known), vcltq_s32(vld1q_s32(&kLanes[i]), vdupq_n_s32(count)));
    vst1q_s32(costs + i, vbslq_s32(isBetter, offered, known));
    vst1q_u32(ways + i, vbslq_u32(isBetter, vdupq_n_u32(way), vld1q_u32(ways + i)));
  }
}

}  // namespace zmt::encode::neon
