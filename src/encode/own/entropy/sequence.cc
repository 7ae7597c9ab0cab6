#include "encode/own/entropy/sequence.h"

#include <algorithm>

namespace zmt::encode {
namespace {

// The least value of each symbol.
template <size_t Size>
std::array<uint32_t, Size> basesOf(const uint8_t* widths) {
  std::array<uint32_t, Size> bases{};
  for (size_t i = 1; i < Size; ++i) bases[i] = bases[i - 1] + (1U << widths[i - 1]);
  return bases;
}

}  // namespace

void restoreMatches(Match* matches, size_t count, Repeats repeats) {
  const auto runs = basesOf<Counts::kRuns>(LL_bits);
  const auto lengths = basesOf<Counts::kLengths>(ML_bits);
  for (Match* match = matches; match < matches + count; ++match) {
    const Sequence sequence = *sequencesAt(match);
    uint64_t extra = sequence.extra;
    const auto take = [&](uint32_t bits) {
      const auto low = static_cast<uint32_t>(extra & ((1U << bits) - 1));
      extra >>= bits;
      return low;
    };
    const uint32_t run = runs[sequence.run] + take(LL_bits[sequence.run]);
    const uint32_t length = kMinMatch + lengths[sequence.length] + take(ML_bits[sequence.length]);
    const uint32_t value = (1U << sequence.offset) + take(sequence.offset);
    // A new distance ousts the last repeat. The one that was used then moves to the front.
    const size_t used = std::min(value - (run != 0), 2U);
    if (value > 3) repeats[used] = value - 3;
    std::rotate(repeats.begin(), repeats.begin() + used, repeats.begin() + used + 1);
    new (match) Match{run, length, repeats[0]};
  }
}

}  // namespace zmt::encode
