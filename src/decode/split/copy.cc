#include "decode/split/copy.h"

#include <algorithm>
#include <cstring>

namespace zmt::split {
namespace {

// Most copies move this much whatever their length, and the next copy overwrites the excess.
constexpr size_t kWide = 32;
constexpr size_t kNarrow = 16;
static_assert(kWide <= kPadding);

// Reads all before it writes, so the two ranges may overlap.
template <size_t Size>
ZMT_INLINE void move(uint8_t* to, const uint8_t* from) {
  std::array<uint8_t, Size> bytes;
  std::memcpy(bytes.data(), from, Size);
  std::memcpy(to, bytes.data(), Size);
}

// For each period under kNarrow: which byte of it comes at each place, and how many bytes of whole
// periods fit.
struct Pattern {
  std::array<uint8_t, kNarrow> places;
  uint8_t stride;
};
constexpr auto kPatterns = [] {
  std::array<Pattern, kNarrow> patterns{};
  for (size_t period = 1; period < kNarrow; ++period) {
    for (size_t i = 0; i < kNarrow; ++i) {
      patterns[period].places[i] = static_cast<uint8_t>(i % period);
    }
    patterns[period].stride = static_cast<uint8_t>(kNarrow / period * period);
  }
  return patterns;
}();

struct Portable {
  static void moveWide(uint8_t* to, const uint8_t* from) { move<kWide>(to, from); }

  static void repeat(uint8_t* to, const uint8_t* from, const Pattern& pattern, size_t length) {
    std::array<uint8_t, kNarrow> bytes;
    for (size_t i = 0; i < kNarrow; ++i) bytes[i] = from[pattern.places[i]];
    for (size_t i = 0; i < length; i += pattern.stride) std::memcpy(to + i, bytes.data(), kNarrow);
  }
};

template <typename Cpu>
ZMT_INLINE void copyWide(uint8_t* to, const uint8_t* from, size_t length) {
  Cpu::moveWide(to, from);
  if (ZMT_RARELY(length > kWide)) {
    for (size_t i = kWide; i < length; i += kWide) Cpu::moveWide(to + i, from + i);
  }
}

// For a match that starts under kWide bytes back, and runs into its own output.
template <typename Cpu>
ZMT_INLINE void copyOverlapping(uint8_t* to, size_t offset, size_t length) {
  if (offset < kNarrow) return Cpu::repeat(to, to - offset, kPatterns[offset], length);
  for (size_t i = 0; i < length; i += kNarrow) move<kNarrow>(to + i, to + i - offset);
}

// Checks any match, and copies it without touching a byte too many.
ZMT_NOINLINE bool copyExactly(uint8_t* to, size_t offset, size_t length, const Window& window) {
  const auto position = static_cast<size_t>(to - window.lap.data);
  if (offset == 0 || offset > window.reach(position)) return false;
  if (offset > position) {
    const size_t back = offset - position;
    const size_t count = std::min(back, length);
    std::memcpy(to, window.older.data + (window.older.size - back), count);
    if (count == length) return true;
    to += count;
    length -= count;
  }
  // Each round doubles what there is to copy from.
  for (const uint8_t* const from = to - offset; length > 0;) {
    const size_t count = std::min(static_cast<size_t>(to - from), length);
    std::memcpy(to, from, count);
    to += count;
    length -= count;
  }
  return true;
}

// The first sequence that ends within kWide bytes of its block's end.
const Sequence* startOfTail(const Block& block) {
  const Sequence* tail = block.sequences + block.sequenceCount;
  for (size_t size = 0; tail != block.sequences && size < kWide;) {
    --tail;
    size += tail->literalLength + tail->matchLength;
  }
  return tail;
}

// The entropy stage has checked the lengths. `TwoParts` is whether a match can reach `older`.
template <typename Cpu, bool TwoParts>
ZMT_INLINE bool copySequences(const Block& block, const Window& window, const Repeats& repeats) {
  const uint8_t* const start = window.lap.data;
  const uint8_t* const olderEnd = window.older.data + window.older.size;
  const size_t reach = std::min<size_t>(window.reach(window.lap.pos), kFirstSymbol - 1);
  uint8_t* to = window.lap.here();
  const uint8_t* literals = block.literals();
  const Sequence* sequence = block.sequences;

  size_t ahead = window.lap.pos;
  for (size_t i = 0; i < kLookahead; ++i) {
    ahead += sequence[i].literalLength + sequence[i].matchLength;
  }
  for (const Sequence* const tail = startOfTail(block); sequence != tail; ++sequence) {
    const Sequence& coming = sequence[kLookahead];
    ahead += coming.literalLength;
    const uint8_t* const origin = TwoParts && coming.offset > ahead ? olderEnd : start;
    const uintptr_t source = reinterpret_cast<uintptr_t>(origin) + (ahead - coming.offset);
    prefetch(source);
    prefetch(source + kWide - 1);
    ahead += coming.matchLength;

    const size_t literalLength = sequence->literalLength;
    const size_t length = sequence->matchLength;
    size_t offset = sequence->offset;
    copyWide<Cpu>(to, literals, literalLength);
    to += literalLength;
    literals += literalLength;

    // An offset of 0 wraps around, and so fails this as a symbol does.
    bool plain = offset - 1 < reach;
    if (ZMT_RARELY(!plain)) {
      offset = resolve(sequence->offset, repeats);
      plain = offset - 1 < reach;
    }
    const size_t back = offset - static_cast<size_t>(to - start);  // wraps if within this lap
    if (ZMT_RARELY(!plain || (TwoParts && back - 1 < length + kWide))) {
      if (!copyExactly(to, offset, length, window)) return false;
    } else if (ZMT_RARELY(offset < std::min(length, kWide))) {
      copyOverlapping<Cpu>(to, offset, length);
    } else {
      const auto distance = static_cast<ptrdiff_t>(back);
      copyWide<Cpu>(to, TwoParts ? (distance > 0 ? olderEnd : start) - distance : to - offset,
                    length);
    }
    to += length;
  }

  for (; sequence != block.sequences + block.sequenceCount; ++sequence) {
    std::memcpy(to, literals, sequence->literalLength);
    to += sequence->literalLength;
    literals += sequence->literalLength;
    if (!copyExactly(to, resolve(sequence->offset, repeats), sequence->matchLength, window)) {
      return false;
    }
    to += sequence->matchLength;
  }
  std::memcpy(to, literals, static_cast<size_t>(block.literals() + block.literalCount - literals));
  return true;
}

template <typename Cpu>
ZMT_INLINE bool copyCompressed(const Block& block, const Window& window, const Repeats& repeats) {
  return window.reach(window.lap.pos) > window.lap.pos
             ? copySequences<Cpu, true>(block, window, repeats)
             : copySequences<Cpu, false>(block, window, repeats);
}

#if ZMT_HAS_TUNED
struct Tuned {
  ZMT_TUNED static void moveWide(uint8_t* to, const uint8_t* from) {
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(to),
                        _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)));
  }

  ZMT_TUNED static void repeat(uint8_t* to, const uint8_t* from, const Pattern& pattern,
                               size_t length) {
    const __m128i bytes =
        _mm_shuffle_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)),
                         _mm_loadu_si128(reinterpret_cast<const __m128i*>(pattern.places.data())));
    const size_t stride = pattern.stride;
    for (size_t i = 0; i < length; i += stride) {
      _mm_storeu_si128(reinterpret_cast<__m128i*>(to + i), bytes);
    }
  }
};

ZMT_TUNED bool copyTuned(const Block& block, const Window& window, const Repeats& repeats) {
  return copyCompressed<Tuned>(block, window, repeats);
}
#endif

bool copyCompressed(const Block& block, const Window& window, const Repeats& repeats,
                    [[maybe_unused]] Path path) {
#if ZMT_HAS_TUNED
  if (path == Path::Tuned) return copyTuned(block, window, repeats);
#endif
  return copyCompressed<Portable>(block, window, repeats);
}

}  // namespace

bool copyBlock(const Block& block, const Window& window, Repeats& repeats, Path path) {
  if (block.contentSize == 0) return true;
  switch (block.type) {
    case Block::Type::Raw:
      std::memcpy(window.lap.here(), block.bytes.data, block.contentSize);
      return true;
    case Block::Type::Rle:
      std::memset(window.lap.here(), *block.bytes.data, block.contentSize);
      return true;
    case Block::Type::Compressed:
      break;
  }
  if (!copyCompressed(block, window, repeats, path)) return false;
  const Repeats& after = block.repeatsAfter;
  repeats = {resolve(after[0], repeats), resolve(after[1], repeats), resolve(after[2], repeats)};
  return true;
}

}  // namespace zmt::split
