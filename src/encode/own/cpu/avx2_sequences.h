#pragma once

// plain::codeInLanes for AVX2, which takes eight matches at a time.
namespace zmt::encode::avx2 {
namespace lanes {

// With these operators, which GCC and clang share, a number stands for eight of itself.
using Eight = uint32_t __attribute__((vector_size(32)));
using Three = std::array<Eight, 3>;

ZMT_INLINE __m256i raw(Eight some) { return reinterpret_cast<__m256i>(some); }
ZMT_INLINE Eight eight(__m256i some) { return reinterpret_cast<Eight>(some); }
ZMT_INLINE Eight all(uint32_t value) { return eight(_mm256_set1_epi32(value)); }
ZMT_INLINE Eight same(Eight a, Eight b) { return eight(_mm256_cmpeq_epi32(raw(a), raw(b))); }
ZMT_INLINE Eight least(Eight a, Eight b) { return eight(_mm256_min_epu32(raw(a), raw(b))); }
// Unlike the operators, these give 0 for a count of 32.
ZMT_INLINE Eight up(Eight a, Eight count) { return eight(_mm256_sllv_epi32(raw(a), raw(count))); }
ZMT_INLINE Eight down(Eight a, Eight count) { return eight(_mm256_srlv_epi32(raw(a), raw(count))); }
ZMT_INLINE Eight pick(Eight from, Eight places) {
  return eight(_mm256_permutevar8x32_epi32(raw(from), raw(places)));
}
// By the sign of each lane of `mask`.
ZMT_INLINE Eight choose(Eight mask, Eight yes, Eight no) {
  return reinterpret_cast<Eight>(_mm256_blendv_ps(
      reinterpret_cast<__m256>(no), reinterpret_cast<__m256>(yes), reinterpret_cast<__m256>(mask)));
}
// Lanes 0, 3 and 6 of `a`, 1, 4 and 7 of `b`, and the rest of `c`.
ZMT_INLINE Eight weave(Eight a, Eight b, Eight c) {
  return eight(_mm256_blend_epi32(_mm256_blend_epi32(raw(a), raw(b), 0x92), raw(c), 0x24));
}

// Eight records of three numbers, as a vector for each field.
ZMT_INLINE Three loadFields(const void* from) {
  const auto* const vectors = static_cast<const __m256i*>(from);
  const Eight a = eight(load256(vectors));
  const Eight b = eight(load256(vectors + 1));
  const Eight c = eight(load256(vectors + 2));
  return {pick(weave(a, b, c), Eight{0, 3, 6, 1, 4, 7, 2, 5}),
          pick(weave(c, a, b), Eight{1, 4, 7, 2, 5, 0, 3, 6}),
          pick(weave(b, c, a), Eight{2, 5, 0, 3, 6, 1, 4, 7})};
}

ZMT_INLINE void storeFields(void* to, const Three& fields) {
  auto* const vectors = static_cast<__m256i*>(to);
  const Eight a = pick(fields[0], Eight{0, 3, 6, 1, 4, 7, 2, 5});
  const Eight b = pick(fields[1], Eight{5, 0, 3, 6, 1, 4, 7, 2});
  const Eight c = pick(fields[2], Eight{2, 5, 0, 3, 6, 1, 4, 7});
  store256(vectors, raw(weave(a, b, c)));
  store256(vectors + 1, raw(weave(c, a, b)));
  store256(vectors + 2, raw(weave(b, c, a)));
}

// A number under 2 ** 24 fits a float exactly, so the exponent is its logarithm on any processor.
// For 0 it is huge.
ZMT_INLINE Eight highBits(Eight values) {
  return (reinterpret_cast<Eight>(_mm256_cvtepi32_ps(raw(values))) >> 23) - 127;
}

// For each mask and lane, the last lane before it that is not in the mask, or else -1.
inline constexpr auto kLastClear = [] {
  std::array<uint64_t, 128> table{};
  for (size_t mask = 0; mask < table.size(); ++mask) {
    for (uint64_t lane = 0, last = 255; lane < 8; ++lane) {
      table[mask] |= last << 8 * lane;
      if ((mask >> lane & 1) == 0) last = lane;
    }
  }
  return table;
}();

// What a repeat is before each match, if a match either keeps it or replaces it with `offered`.
// `held` has in every lane what it is before the first, and becomes what it is after the last.
ZMT_INLINE Eight follow(Eight& held, Eight keeps, Eight offered) {
  const uint32_t mask = _mm256_movemask_ps(reinterpret_cast<__m256>(keeps)) & 127;
  const Eight places = eight(_mm256_cvtepi8_epi32(_mm_cvtsi64_si128(kLastClear[mask])));
  const Eight before = choose(places, held, pick(offered, places));
  held = pick(choose(keeps, before, offered), all(7));
  return before;
}

// The extra bits of symbols whose first 16 from `plain` on have `widths`. Later ones have the
// symbol less `base`.
ZMT_INLINE Eight widthsOf(Eight symbols, uint32_t plain, __m128i widths, uint32_t base) {
  // A byte that is negative picks 0.
  const Eight listed = eight(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(widths),
                                                 raw((symbols - plain) | 0x80808000)));
  return choose((plain + 15) - symbols, symbols - base, listed);
}

}  // namespace lanes

ZMT_INLINE size_t codeInLanes(Match* matches, size_t count, Repeats& repeats, Counts& counts) {
  using namespace lanes;
  count -= count % 8;
  if (count == 0) return 0;
  // Every other sequence is counted here, so that a symbol which repeats waits less for its count.
  std::array<uint32_t, Counts::kRuns> runs{};
  const auto countEight = [&](const Match* first) ZMT_INLINE_LAMBDA {
    ZMT_UNROLL
    for (size_t i = 0; i < 8; ++i) {
      const Sequence& sequence = *sequencesAt(first + i);
      ++(i % 2 == 0 ? counts.runs : runs)[sequence.run];
      ++counts.offsets[sequence.offset], ++counts.lengths[sequence.length];
    }
  };
  Three held{all(repeats[0]), all(repeats[1]), all(repeats[2])};
  for (Match* match = matches; match < matches + count; match += 8) {
    const auto [run, length, distance] = loadFields(match);

    const Eight isAdjacent = same(run, all(0));
    const Eight latest = eight(
        _mm256_blend_epi32(raw(pick(distance, Eight{0, 0, 1, 2, 3, 4, 5, 6})), raw(held[0]), 1));
    held[0] = pick(distance, all(7));
    const Eight isLatest = same(distance, latest) & ~isAdjacent;
    const Eight second = follow(held[1], isLatest, latest);
    const Eight isSecond = same(distance, second);
    const Eight third = follow(held[2], isLatest | isSecond, second);
    Eight value = choose(same(distance, third), isAdjacent + 3, distance + 3);
    value = choose(isLatest, all(1), choose(isSecond, isAdjacent + 2, value));
    const Eight offset = highBits(value);

    // Each symbol covers at least as many values as the one before, so it is the least of lines.
    const Eight ofRun = least(least(least(run, 8 + (run >> 1)), 14 + (run >> 2)),
                              least(18 + (run >> 3), 19 + highBits(run)));
    const Eight excess = length - kMinMatch;
    const Eight ofLength = least(
        least(least(excess, 16 + (excess >> 1)), least(26 + (excess >> 2), 32 + (excess >> 3))),
        least(36 + (excess >> 4), 36 + highBits(excess)));
    const Eight runBits =
        widthsOf(ofRun, 16, _mm_setr_epi8(1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12), 19);
    const Eight lengthBits =
        widthsOf(ofLength, 32, _mm_setr_epi8(1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11), 36);

    const Eight ones = all(UINT32_MAX);
    const Eight both = runBits + lengthBits;
    const Eight ofValue = value & ~up(ones, offset);
    const Eight low = (run & ~up(ones, runBits)) | up(excess & ~up(ones, lengthBits), runBits);
    storeFields(match, {low | up(ofValue, both), down(ofValue, 32 - both),
                        ofRun | offset << 8 | ofLength << 16 | (both + offset) << 24});
    if (match > matches) countEight(match - 8);
  }
  countEight(matches + count - 8);
  for (size_t i = 0; i < runs.size(); ++i) counts.runs[i] += runs[i];
  repeats = {held[0][0], held[1][0], held[2][0]};
  return count;
}

}  // namespace zmt::encode::avx2
