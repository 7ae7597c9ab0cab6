#include "pipeline/flow/allowance.h"

#include <algorithm>

namespace zmt {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

// A shorter wait is a thread waking up, and a longer one a caller that had other things to do.
constexpr auto kShortestWait = 200us;
constexpr auto kLongestWait = 1s;
constexpr auto kShrinkInterval = 500ms;
constexpr double kMargin = 1.5;
constexpr double kMostGrowth = 16;

}  // namespace

void Allowance::endWaits() {
  const auto now = Clock::now();
  if (endWaited_ && coderWaited_) {
    const auto lost = now - *coderWaited_;
    const auto worked = std::max<Clock::duration>(*coderWaited_ - *endWaited_, 1us);
    if (lost >= kShortestWait && lost <= kLongestWait) {
      const auto size = static_cast<double>(size_);
      const double missed =
          Seconds(lost).count() * std::min(size / Seconds(worked).count(), speed_);
      const double grown = std::min(size + kMargin * missed, size * kMostGrowth);
      size_ = std::max(static_cast<size_t>(std::min(grown, static_cast<double>(most_))), kLeast);
      since_ = now;
      lowest_ = 0;
      highest_ = size_;
    }
  }
  endWaited_ = now;
  coderWaited_.reset();
}

void Allowance::coderWaits(double speed) {
  speed_ = speed;
  if (endWaited_ && !coderWaited_) coderWaited_ = Clock::now();
}

size_t Allowance::room(size_t level) {
  if (size_ > kLeast) shrinkIfUnused(level);
  const size_t wanted = std::min(size_, level + kLeast);
  const size_t limit = kLeast + grant_.resize(wanted - kLeast);
  return std::max(limit, level) - level;
}

void Allowance::shrinkIfUnused(size_t level) {
  lowest_ = std::min(lowest_, level);
  highest_ = std::max(highest_, level);
  const auto now = Clock::now();
  if (now - since_ < kShrinkInterval) return;
  size_ = std::clamp(4 * (highest_ - lowest_), kLeast, size_);
  since_ = now;
  lowest_ = highest_ = level;
}

}  // namespace zmt
