#include "encode/own/entropy/stretch.h"

#include <algorithm>

namespace zmt::encode {
namespace {

// The entropy of two histograms together, and a guess at the description of their table.
template <size_t Size>
int64_t costOf(const std::array<uint32_t, Size>& one, const std::array<uint32_t, Size>& other,
               uint32_t total) {
  constexpr int64_t kPerSymbol = (Size == Counts::kLiterals ? 3 : 6) * int64_t{kBit};
  uint32_t saved = 0;
  uint32_t used = 0;
  for (size_t symbol = 0; symbol < Size; ++symbol) {
    const uint32_t count = one[symbol] + other[symbol];
    saved += count * logCost(count + (count == 0));
    used += count != 0;
  }
  const int64_t cost = int64_t{total} * logCost(total + (total == 0)) - saved + used * kPerSymbol;
  if (Size != Counts::kLiterals || used < 2) return cost;
  // Literals can be left raw, and a Huffman code spends a whole bit at least.
  return std::clamp<int64_t>(cost, int64_t{total} * kBit, int64_t{total} * 8 * kBit);
}

int64_t costOf(const Stretch& one, const Stretch& other) {
  const uint32_t sequences = one.sequences + other.sequences;
  return costOf(one.counts.literals, other.counts.literals, one.literals + other.literals) +
         costOf(one.counts.runs, other.counts.runs, sequences) +
         costOf(one.counts.offsets, other.counts.offsets, sequences) +
         costOf(one.counts.lengths, other.counts.lengths, sequences);
}

void append(Stretch& stretch, const Stretch& next) {
  stretch.counts.combine(next.counts, [](uint32_t& count, uint32_t more) { count += more; });
  stretch.sequences += next.sequences;
  stretch.literals += next.literals;
  stretch.size += next.size;
  stretch.repeats = next.repeats;
}

}  // namespace

size_t joinAlike(Stretch* stretches, size_t count, uint32_t toll) {
  if (count < 2) return count;
  static constexpr Stretch kNothing{};
  struct Part {
    Stretch* stretch;
    int64_t alone;
    int64_t withNext;
  };
  std::array<Part, kMostStretches> parts;
  const auto pair = [&](size_t i) {
    if (i + 1 < count) parts[i].withNext = costOf(*parts[i].stretch, *parts[i + 1].stretch);
  };
  for (size_t i = 0; i < count; ++i) parts[i] = {&stretches[i], costOf(stretches[i], kNothing), 0};
  for (size_t i = 0; i < count; ++i) pair(i);

  // The pair that loses the least goes first.
  const auto loss = [&](size_t i) {
    return parts[i].withNext - parts[i].alone - parts[i + 1].alone;
  };
  while (count > 1) {
    size_t best = 0;
    for (size_t i = 1; i + 1 < count; ++i) best = loss(i) < loss(best) ? i : best;
    if (loss(best) > int64_t{toll} * 8 * kBit) break;
    append(*parts[best].stretch, *parts[best + 1].stretch);
    parts[best].alone = parts[best].withNext;
    std::copy(parts.begin() + best + 2, parts.begin() + count, parts.begin() + best + 1);
    --count;
    pair(best);
    if (best > 0) pair(best - 1);
  }
  for (size_t i = 1; i < count; ++i) stretches[i] = *parts[i].stretch;
  return count;
}

}  // namespace zmt::encode
