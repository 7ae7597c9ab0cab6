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
// Waking an end more often than this costs more than its work, and this much room is spent to avoid
// it.
constexpr auto kRestfulInterval = 5ms;
constexpr size_t kMostForRest = 8 * MiB;
constexpr double kMargin = 1.5;
constexpr double kMostGrowth = 16;

}  // namespace

void Allowance::endWaits(uint64_t moved) {
  const auto now = Clock::now();
  const auto size = static_cast<double>(size_);
  const auto lost = now - coderWaited_.value_or(now);
  if (endWaited_ && lost >= kShortestWait && lost <= kLongestWait) {
    const auto worked = std::max<Clock::duration>(now - lost - *endWaited_, 1us);
    const double missed = Seconds(lost).count() * std::min(size / Seconds(worked).count(), speed_);
    growTo(std::min(size + kMargin * missed, size * kMostGrowth), now);
  } else if (endWaited_ && now - *endWaited_ < kRestfulInterval && moved - moved_ >= size_ / 4) {
    if (2 * size_ <= std::clamp<uint64_t>(moved / 8, kFree, kMostForRest)) growTo(2 * size, now);
  }
  endWaited_ = now;
  coderWaited_.reset();
  moved_ = moved;
}

void Allowance::growTo(double size, Clock::time_point now) {
  size_ = static_cast<size_t>(std::min(size, static_cast<double>(most_)));
  since_ = now;
  lowest_ = 0;
  highest_ = size_;
}

void Allowance::coderWaits(double speed) {
  speed_ = speed;
  if (endWaited_ && !coderWaited_) coderWaited_ = Clock::now();
}

size_t Allowance::room(size_t level, Reach reach) {
  if (size_ > least_) shrinkIfUnused(level);
  const size_t wanted = std::min(size_, level + kFree);
  const size_t free = std::min(wanted, kFree);
  const size_t limit = free + grant_.resize(wanted - free, reach);
  return std::max(limit, level) - level;
}

void Allowance::reset(size_t level) {
  size_ = least_;
  grant_.shrinkTo(level);
}

void Allowance::shrinkIfUnused(size_t level) {
  lowest_ = std::min(lowest_, level);
  highest_ = std::max(highest_, level);
  const auto now = Clock::now();
  if (now - since_ < kShrinkInterval) return;
  size_ = std::clamp(4 * (highest_ - lowest_), least_, size_);
  since_ = now;
  lowest_ = highest_ = level;
}

}  // namespace zmt
