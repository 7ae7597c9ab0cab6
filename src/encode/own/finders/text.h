#pragma once

// What the finders share: hashing and measuring. Compiled once for each processor: see cpu/loops.h.
//
// An entry of a table is the sum of a hash and a position. The bits that the position leaves free
// are its tag. The difference of two entries gives a distance if their tags agree, so most misses
// never touch the old text. Positions wrap and tags collide, so an entry is only ever a guess: each
// distance is held against the history and the window, and the bytes are always compared.
namespace zmt::encode::ZMT_CPU {

using plain::opaque;

inline constexpr uint64_t kMixer = 0x9FB21C651E98DF25;

ZMT_INLINE uint64_t productOf(const uint8_t* at) { return opaque(MEM_readLE64(at) * kMixer); }

// Reads 8 bytes, or `Bytes` if that is more.
template <int Bytes>
ZMT_INLINE uint32_t hashOf(const uint8_t* at) {
  // A product's low bits depend only on the low bytes, so hashes of all lengths share this one.
  uint64_t mixed = productOf(at);
  if constexpr (Bytes <= 8) {
    return mixed << (64 - 8 * Bytes) >> 32;
  } else {
    for (int next = 8; next < Bytes; next += 8) {
      mixed = ((mixed >> 29 | mixed << 35) + MEM_readLE64(at + std::min(next, Bytes - 8))) * kMixer;
    }
    return mixed >> 32;
  }
}

// Whether samples of the block mix control bytes with high ones, as text in no usual encoding does.
// Literals cost more there, so shorter matches pay.
inline bool looksBinary(const Text& text) {
  constexpr ptrdiff_t kSamples = 32;
  constexpr ptrdiff_t kSampleSize = 16;
  const ptrdiff_t step = (text.end - text.start) / kSamples;
  if (step < kSampleSize) return false;
  uint32_t mixed = 0;
  for (ptrdiff_t i = 0; i < kSamples; ++i) {
    const uint8_t* const sample = text.start + i * step;
    uint8_t least = UINT8_MAX;
    uint8_t greatest = 0;
    for (ptrdiff_t at = 0; at < kSampleSize; ++at) {
      least = std::min(least, sample[at]);
      greatest = std::max(greatest, sample[at]);
    }
    mixed += least < '\t' && greatest >= 0x80;
  }
  return mixed > kSamples / 8;
}

// How many bytes from `at` to `end` repeat those `distance` before them, given that `known` do.
ZMT_INLINE uint32_t measureOn(const uint8_t* at, size_t distance, size_t known,
                              const uint8_t* end) {
  const uint8_t* next = at + known;
  for (; end - next >= 32; next += 32) {
    const uint32_t same = same32(next, next - distance);
    if (same < 32) return static_cast<uint32_t>(next - at) + same;
  }
  while (next < end && *next == *(next - distance)) ++next;
  return static_cast<uint32_t>(next - at);
}

// Unless `IsNearEnd`, 32 bytes must be left.
template <bool IsNearEnd>
ZMT_INLINE uint32_t measure32(const uint8_t* at, size_t distance, const uint8_t* end) {
  if (IsNearEnd && ZMT_RARELY(end - at < 32)) return measureOn(at, distance, 0, end);
  return same32(at, at - distance);
}

template <bool IsNearEnd = true>
ZMT_INLINE uint32_t measure(const uint8_t* at, size_t distance, const uint8_t* end) {
  const uint32_t length = measure32<IsNearEnd>(at, distance, end);
  return ZMT_RARELY(length == 32) ? measureOn(at, distance, 32, end) : length;
}

ZMT_COLD inline uint32_t measureRun(const uint8_t* at, const uint8_t* end) {
  return measureOn(at, 1, 0, end);
}

// A match of 32 bytes or more may soon turn into a run of one byte that outlasts it, and is cheaper
// taken whole. Gives that run's length from kBeforeRun bytes into the match, or else 0.
inline constexpr uint32_t kBeforeRun = 8;
ZMT_INLINE uint32_t runPast(const uint8_t* start, uint32_t length, const uint8_t* end) {
  const uint8_t* const at = start + kBeforeRun;
  if (!ZMT_RARELY(MEM_read64(at) == MEM_read64(at - 1))) return 0;
  const uint32_t run = measureRun(at, end);
  return kBeforeRun + run > length ? run : 0;
}

// How many of the literals since `anchor` belong to the match at `at`.
ZMT_INLINE uint32_t measureBack(const uint8_t* at, size_t distance, const uint8_t* anchor,
                                const uint8_t* base) {
  const uint8_t* const source = at - distance;
  const auto literals = static_cast<uint32_t>(at - anchor);
  uint32_t back = 0;
  if (!ZMT_RARELY(source - base < 8)) {
    back = sameBefore8(at, source);
    back = ifLess(back, literals, back, literals);
    if (!ZMT_RARELY(back == 8)) return back;
  }
  const size_t most = std::min<size_t>(literals, source - base);
  for (; most - back >= 8; back += 8) {
    const uint32_t same = sameBefore8(at - back, source - back);
    if (same < 8) return back + same;
  }
  while (back < most && *(at - back - 1) == *(source - back - 1)) ++back;
  return back;
}

ZMT_INLINE bool repeats4(const uint8_t* at, size_t distance) {
  return MEM_read32(at) == MEM_read32(at - distance);
}

// A repeat that can be tried at `at` and after it.
ZMT_INLINE uint32_t usable(uint32_t repeat, const Text& text, const uint8_t* at) {
  return repeat - 1 < reachAt(text, at) ? repeat : 1;
}

// The two distances that a finder tries before it looks in its tables.
struct Recent {
  Recent(const Repeats& repeats, const Text& text, const uint8_t* at)
      : latest(usable(repeats[0], text, at)), older(usable(repeats[1], text, at)) {}

  ZMT_INLINE void use(uint32_t distance) {
    older = ifSame(distance, latest, older, latest);
    latest = distance;
  }
  // `at` has come to the hint's start, or passed it.
  ZMT_INLINE void take(const Hint& hint, const uint8_t* at) {
    if (hint.end - at >= 32 && same32(at, at - latest) < 32) use(hint.distance);
  }

  uint32_t latest;
  uint32_t older;
};

}  // namespace zmt::encode::ZMT_CPU
