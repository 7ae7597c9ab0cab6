#include "encode/own/finders/prices.h"

#include <algorithm>
#include <numeric>

#include "encode/own/entropy/huffman.h"

namespace zmt::encode {
namespace {

// Counts fall to about a third over this much content.
constexpr uint32_t kMemory = 64 * KiB;
// Huffman codes take whole bits, and a rare byte costs a place in their table too. So a literal
// is charged one part in this many more.
constexpr int32_t kLiteralToll = 20;
// Symbols of a sequence are never priced above this, so that one that is unused can come into use.
constexpr uint32_t kMostBits = 10;

template <size_t Size>
void price(std::array<uint32_t, Size>& counts, uint32_t least, uint32_t mostBits, uint32_t fading,
           std::array<int32_t, Size>& prices) {
  const uint32_t total = logCost(std::accumulate(counts.begin(), counts.end(), 0U) + Size * least);
  for (size_t symbol = 0; symbol < Size; ++symbol) {
    prices[symbol] = std::min(total - logCost(counts[symbol] + least), mostBits * kBit);
    counts[symbol] -= uint64_t{counts[symbol]} * fading >> 16;
  }
}

}  // namespace

void Prices::guess(Input content) {
  seen_ = {};
  // The guess weighs as much as a few KiB of content would.
  const size_t samples = std::min<size_t>(content.size, 2 * KiB);
  for (size_t i = 0; i < samples; ++i) {
    seen_.literals[content.data[i * content.size / samples]] += kWeight;
  }
  for (uint32_t symbol = 0; symbol < Counts::kRuns; ++symbol) {
    seen_.runs[symbol] = 16 * kWeight / (symbol + 1);
  }
  for (uint32_t symbol = 0; symbol < Counts::kLengths; ++symbol) {
    seen_.lengths[symbol] = 32 * kWeight / (symbol + 4);
  }
  seen_.offsets.fill(4 * kWeight);
  update(0);
}

void Prices::update(uint32_t bytes) {
  const auto fading = static_cast<uint32_t>((uint64_t{bytes} << 16) / (bytes + kMemory));
  price(seen_.literals, kWeight, kLongestHuffmanCode, fading, literals_);
  price(seen_.runs, kWeight / 2, kMostBits, fading, runs_);
  price(seen_.offsets, kWeight / 2, kMostBits - 1, fading, offsets_);
  price(seen_.lengths, kWeight / 2, kMostBits, fading, lengthCodes_);
  for (int32_t& literal : literals_)
    literal = std::max<int32_t>(literal + literal / kLiteralToll, kBit);
  for (size_t symbol = 0; symbol < runs_.size(); ++symbol) runs_[symbol] += LL_bits[symbol] * kBit;
  for (size_t symbol = 0; symbol < offsets_.size(); ++symbol) offsets_[symbol] += symbol * kBit;
  for (size_t symbol = 0; symbol < lengthCodes_.size(); ++symbol) {
    lengthCodes_[symbol] += ML_bits[symbol] * kBit + matchToll_;
  }
  auto length = std::fill_n(lengths_.begin(), 8 + kMinMatch, kNever);
  for (size_t symbol = 0; length != lengths_.end(); ++symbol) {
    const ptrdiff_t count = std::min<ptrdiff_t>(1 << ML_bits[symbol], lengths_.end() - length);
    length = std::fill_n(length, count, lengthCodes_[symbol]);
  }
}

}  // namespace zmt::encode
