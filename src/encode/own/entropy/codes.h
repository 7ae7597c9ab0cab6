#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/cpu.h"
#include "encode/own/entropy/libzstd_internals.h"

// The symbols of a block (RFC 8878, 3.1.1.3), and what they cost.
namespace zmt::encode {

inline constexpr uint32_t kMaxBlock = ZSTD_BLOCKSIZE_MAX;
inline constexpr uint32_t kMinMatch = 3;

// What a finder gives: `run` literals, and then `length` bytes from `distance` back.
struct Match {
  uint32_t run;
  uint32_t length;
  uint32_t distance;
};

struct Matches {
  Match* data;
  size_t size;
  size_t end;  // of the last one, in the content
};

// The distances that a short code can name, latest first. Zero stands for one that is not known,
// as at the start of a job that is not its frame's first.
using Repeats = std::array<uint32_t, 3>;
inline constexpr Repeats kFirstRepeats{1, 4, 8};

// How often each symbol occurs. The four alphabets lie end to end.
struct Counts {
  static constexpr size_t kLiterals = 256;
  static constexpr size_t kRuns = 36;
  static constexpr size_t kOffsets = 25;  // a window is at most 8 MiB
  static constexpr size_t kLengths = 53;

  std::array<uint32_t, kLiterals> literals;
  std::array<uint32_t, kRuns> runs;
  std::array<uint32_t, kOffsets> offsets;
  std::array<uint32_t, kLengths> lengths;

  template <typename Change>
  ZMT_INLINE void combine(const Counts& other, Change change) {
    for (size_t i = 0; i < kLiterals; ++i) change(literals[i], other.literals[i]);
    for (size_t i = 0; i < kRuns; ++i) change(runs[i], other.runs[i]);
    for (size_t i = 0; i < kOffsets; ++i) change(offsets[i], other.offsets[i]);
    for (size_t i = 0; i < kLengths; ++i) change(lengths[i], other.lengths[i]);
  }
};

// How hard to try for smaller blocks.
struct Care {
  uint32_t stretches;  // the most that one parse is cut into
  uint32_t toll;       // the bytes that another block must save
  uint32_t fewest;     // the sequences for which tables of their own are tried
  bool thorough;       // try several sizes of each table
};

// `value` must not be 0.
ZMT_INLINE uint32_t highBit(uint32_t value) { return ZSTD_highbit32(value); }

// A symbol, and how many of the value's low bits follow it as they are.
struct Code {
  uint8_t symbol;
  uint8_t bits;
};

template <size_t Size, size_t Wide>
constexpr std::array<Code, Size> codeTable(uint32_t plain,
                                           const std::array<uint8_t, Wide>& widths) {
  std::array<Code, Size> table{};
  size_t value = 0;
  for (uint32_t symbol = 0; value < Size; ++symbol) {
    const uint8_t bits = symbol < plain ? 0 : widths[symbol - plain];
    for (uint32_t i = 0; i < 1U << bits; ++i) table[value++] = {static_cast<uint8_t>(symbol), bits};
  }
  return table;
}

// Past these, each power of two has a symbol.
inline constexpr auto kRunCodes = codeTable<64, 9>(16, {1, 1, 1, 1, 2, 2, 3, 3, 4});
inline constexpr auto kLengthCodes = codeTable<128, 11>(32, {1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5});

ZMT_INLINE Code runCode(uint32_t run) {
  if (!ZMT_RARELY(run >= kRunCodes.size())) return kRunCodes[run];
  const auto bits = static_cast<uint8_t>(highBit(run));
  return {static_cast<uint8_t>(bits + 19), bits};
}

// `excess` is the length less kMinMatch.
ZMT_INLINE Code lengthCode(uint32_t excess) {
  if (!ZMT_RARELY(excess >= kLengthCodes.size())) return kLengthCodes[excess];
  const auto bits = static_cast<uint8_t>(highBit(excess));
  return {static_cast<uint8_t>(bits + 36), bits};
}

// Costs are whole 256ths of a bit. Floating point could round differently on another processor.
inline constexpr uint32_t kBit = 256;

// The logarithms of 1 to 2, in 256 steps. Each squaring gives one more binary digit.
inline constexpr auto kFractions = [] {
  std::array<uint8_t, 256> fractions{};
  for (uint64_t step = 0; step < fractions.size(); ++step) {
    uint64_t value = (256 + step) << 22;
    uint32_t digits = 0;
    for (int i = 0; i < 9; ++i) {
      value = value * value >> 30;
      digits = 2 * digits + static_cast<uint32_t>(value >> 31);
      value >>= value >> 31;
    }
    fractions[step] = static_cast<uint8_t>((digits + 1) / 2);
  }
  return fractions;
}();

// The logarithm of `value`, which must not be 0, as a cost.
ZMT_INLINE uint32_t logCost(uint32_t value) {
  const uint32_t whole = highBit(value);
  return whole * kBit + kFractions[(uint64_t{value} << 8 >> whole) & 255];
}

}  // namespace zmt::encode
