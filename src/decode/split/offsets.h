#pragma once

#include <array>
#include <cstdint>

// A block inherits three repeat offsets from the one before, which may not have been decoded yet.
// Until it has, each is a symbol: a number too large to be an offset. The format can only subtract
// one from a repeat offset, once a sequence, so a symbol also counts how often that was done.
namespace zmt::split {

using Repeats = std::array<uint32_t, 3>;

inline constexpr uint32_t kFirstSymbol = 0xF0000000;
inline constexpr uint32_t kSymbolSpan = 1 << 20;  // more than a block has sequences
inline constexpr Repeats kInheritedRepeats{kFirstSymbol + 1 * kSymbolSpan - 1,
                                           kFirstSymbol + 2 * kSymbolSpan - 1,
                                           kFirstSymbol + 3 * kSymbolSpan - 1};

// The real offset behind a symbol or an offset. 0, which no match may have, if there is none.
inline uint32_t resolve(uint32_t offset, const Repeats& inherited) {
  if (offset < kFirstSymbol) return offset;
  const uint32_t index = (offset - kFirstSymbol) / kSymbolSpan;
  if (index >= inherited.size()) return 0;
  const uint32_t less = kInheritedRepeats[index] - offset;
  return less < inherited[index] ? inherited[index] - less : 0;
}

}  // namespace zmt::split
