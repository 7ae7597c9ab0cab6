#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "encode/own/entropy/codes.h"

namespace zmt::encode {

// What each symbol is likely to cost, learnt from the matches that were chosen lately.
class Prices {
 public:
  // No length past this is priced in the table.
  static constexpr uint32_t kLongest = 512;
  // More than any path through a block costs, and still safe to add to one.
  static constexpr int32_t kNever = 1 << 30;

  explicit Prices(int32_t matchToll) : matchToll_(matchToll) {}

  // Begins again, with a guess from the bytes of `content`.
  void guess(Input content);

  void countLiterals(const uint8_t* from, const uint8_t* to) {
    for (; from < to; ++from) seen_.literals[*from] += kWeight;
  }
  void countMatch(uint32_t run, uint32_t length, uint32_t offsetValue) {
    seen_.runs[runCode(run).symbol] += kWeight;
    seen_.lengths[lengthCode(length - kMinMatch).symbol] += kWeight;
    seen_.offsets[highBit(offsetValue)] += kWeight;
  }
  // Prices what was counted, and lets it fade as `bytes` more content would.
  void update(uint32_t bytes);

  [[nodiscard]] int32_t ofLiteral(uint8_t byte) const { return literals_[byte]; }
  [[nodiscard]] int32_t ofOffset(uint32_t value) const { return offsets_[highBit(value)]; }
  [[nodiscard]] int32_t ofRun(uint32_t run) const {
    return runs_[runCode(std::min(run, kMaxBlock - 1)).symbol];
  }
  [[nodiscard]] int32_t ofLength(uint32_t length) const {
    return lengthCodes_[lengthCode(length - kMinMatch).symbol];
  }
  // Indexed from -8 to kLongest + 8. Lengths that are too short cost kNever.
  [[nodiscard]] const int32_t* ofLengths() const { return lengths_.data() + 8; }

 private:
  static constexpr uint32_t kWeight = 64;

  const int32_t matchToll_;
  Counts seen_;
  std::array<int32_t, Counts::kLiterals> literals_;
  std::array<int32_t, Counts::kRuns> runs_;
  std::array<int32_t, Counts::kOffsets> offsets_;
  std::array<int32_t, Counts::kLengths> lengthCodes_;
  std::array<int32_t, 8 + kLongest + 16> lengths_;
};

}  // namespace zmt::encode
