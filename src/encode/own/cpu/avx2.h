#pragma once

// The primitives of cpu/plain.h, for AVX2 and BMI2.
namespace zmt::encode::avx2 {

ZMT_INLINE __m256i load256(const void* from) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}
ZMT_INLINE void store256(void* to, __m256i value) {
  _mm256_storeu_si256(static_cast<__m256i*>(to), value);
}

ZMT_INLINE uint32_t same32(const uint8_t* one, const uint8_t* other) {
  return _tzcnt_u32(~_mm256_movemask_epi8(_mm256_cmpeq_epi8(load256(one), load256(other))));
}

ZMT_INLINE uint32_t sameBefore8(const uint8_t* one, const uint8_t* other) {
  return _lzcnt_u64(MEM_read64(one - 8) ^ MEM_read64(other - 8)) >> 3;
}

ZMT_INLINE void copy32(uint8_t* to, const uint8_t* from) { store256(to, load256(from)); }

ZMT_INLINE uint64_t lowBits(uint64_t value, uint64_t count) { return _bzhi_u64(value, count); }

// Compilers turn these two into branches, which the data would mispredict.
ZMT_INLINE uint32_t ifLess(uint32_t a, uint32_t b, uint32_t yes, uint32_t no) {
  __asm__("cmpl %2, %1; cmovb %3, %0" : "+r"(no) : "r"(a), "ri"(b), "r"(yes) : "cc");
  return no;
}
ZMT_INLINE uint32_t ifSame(uint32_t a, uint32_t b, uint32_t yes, uint32_t no) {
  __asm__("cmpl %2, %1; cmove %3, %0" : "+r"(no) : "r"(a), "ri"(b), "r"(yes) : "cc");
  return no;
}

template <int Ways>
ZMT_INLINE void exchange(uint32_t* row, uint32_t entry, uint32_t* gaps) {
  if constexpr (Ways >= 8) {
    const __m256i entries = _mm256_set1_epi32(entry);
    __m256i carried = entries;
    for (int way = 0; way < Ways; way += 8) {
      const __m256i was = load256(row + way);
      const __m256i turned =
          _mm256_permutevar8x32_epi32(was, _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6));
      store256(gaps + way, _mm256_sub_epi32(entries, was));
      store256(row + way, _mm256_blend_epi32(turned, carried, 1));
      carried = turned;
    }
  } else if constexpr (Ways == 4) {
    const __m128i entries = _mm_set1_epi32(entry);
    const __m128i was = _mm_loadu_si128(reinterpret_cast<__m128i*>(row));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(gaps), _mm_sub_epi32(entries, was));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(row), _mm_alignr_epi8(was, entries, 12));
  } else if constexpr (Ways == 2) {
    const uint64_t was = MEM_read64(row);
    MEM_write64(row, was << 32 | entry);
    gaps[0] = entry - static_cast<uint32_t>(was);
    gaps[1] = entry - static_cast<uint32_t>(was >> 32);
  } else {
    plain::exchange<Ways>(row, entry, gaps);
  }
}

// For each mask of eight lanes, the lanes that are set.
inline constexpr auto kSetLanes = [] {
  std::array<uint64_t, 256> all{};
  for (size_t mask = 0; mask < all.size(); ++mask) {
    for (uint64_t lane = 8; lane-- > 0;) {
      if ((mask >> lane & 1) != 0) all[mask] = all[mask] << 8 | lane;
    }
  }
  return all;
}();

template <int TagBits>
ZMT_INLINE __m256i distancesOf(const uint32_t* gaps) {
  const __m256i some = load256(gaps);
  return _mm256_or_si256(_mm256_srli_epi32(some, TagBits), _mm256_slli_epi32(some, 32 - TagBits));
}

// Distances less one, and all ones in the lanes where those are under `reach`.
template <int TagBits>
ZMT_INLINE __m256i inReach(const uint32_t* gaps, uint32_t reach, __m256i& lessOne) {
  lessOne = _mm256_add_epi32(distancesOf<TagBits>(gaps), _mm256_set1_epi32(-1));
  return _mm256_cmpeq_epi32(lessOne, _mm256_min_epu32(lessOne, _mm256_set1_epi32(reach - 1)));
}

template <uint32_t Ways, int TagBits>
ZMT_INLINE bool isAnyInReach(const uint32_t* gaps, uint32_t reach) {
  uint32_t found = 0;
  ZMT_UNROLL
  for (uint32_t ways = Ways; ways != 0; ways >>= 8, gaps += 8) {
    __m256i unused;
    found |= _mm256_movemask_ps(_mm256_castsi256_ps(inReach<TagBits>(gaps, reach, unused))) & ways;
  }
  return found != 0;
}

template <int Ways, int TagBits>
ZMT_INLINE uint32_t* gather(const uint32_t* gaps, uint32_t reach, uint32_t* out) {
  for (int way = 0; way < Ways; way += 8) {
    const __m256i distances = distancesOf<TagBits>(gaps + way);
    // These comparisons are signed, so the second also drops the hugest numbers.
    const __m256i isInReach =
        _mm256_andnot_si256(_mm256_cmpgt_epi32(distances, _mm256_set1_epi32(reach)),
                            _mm256_cmpgt_epi32(distances, _mm256_setzero_si256()));
    const uint32_t mask =
        _mm256_movemask_ps(_mm256_castsi256_ps(isInReach)) & ((1 << std::min(Ways - way, 8)) - 1);
    const __m256i lanes = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kSetLanes[mask]));
    store256(out, _mm256_permutevar8x32_epi32(distances, lanes));
    out += _mm_popcnt_u32(mask);
  }
  return out;
}

template <int Ways, int TagBits>
ZMT_INLINE void rank(const uint32_t* gaps, uint32_t reach, int32_t* backs, uint32_t* keys) {
  const __m256i ones = _mm256_set1_epi32(-1);
  __m256i any;
  const __m256i isInReach = inReach<TagBits>(gaps, reach, any);
  const __m256i distances = _mm256_sub_epi32(_mm256_and_si256(any, isInReach), ones);
  // A distance fits a float exactly, so its exponent tells the leading zeros on any processor.
  const __m256i exponents =
      _mm256_srli_epi32(_mm256_castps_si256(_mm256_cvtepi32_ps(distances)), 23);
  const __m256i zeros =
      _mm256_and_si256(_mm256_sub_epi32(_mm256_set1_epi32(158), exponents), isInReach);
  store256(backs, _mm256_sub_epi32(_mm256_setzero_si256(), distances));
  store256(keys, _mm256_or_si256(_mm256_slli_epi32(zeros, 24),
                                 _mm256_xor_si256(distances, _mm256_set1_epi32(0xFFFFFF))));
  // Loading each number again is quicker than taking it out of its register.
  __asm__(""
          : "+m"(*reinterpret_cast<__m256i_u*>(backs)), "+m"(*reinterpret_cast<__m256i_u*>(keys)));
}

ZMT_INLINE void relax8(int32_t* costs, uint32_t* ways, const int32_t* prices, int32_t base,
                       int32_t count, uint32_t way) {
  const __m256i offered = _mm256_add_epi32(load256(prices), _mm256_set1_epi32(base));
  const __m256i known = load256(costs);
  const __m256i isBetter = _mm256_and_si256(
      _mm256_cmpgt_epi32(known, offered),
      _mm256_cmpgt_epi32(_mm256_set1_epi32(count), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)));
  store256(costs, _mm256_blendv_epi8(known, offered, isBetter));
  store256(ways, _mm256_blendv_epi8(load256(ways), _mm256_set1_epi32(way), isBetter));
}

}  // namespace zmt::encode::avx2
