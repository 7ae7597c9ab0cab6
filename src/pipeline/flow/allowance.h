#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

#include "base/budget.h"
#include "base/bytes.h"

namespace zmt {

// How much may wait between a coder and one of its ends.
//
// To last through a turn of the event loop takes the turn's length times the coder's speed, and
// neither is known. So the allowance starts small. When both sides have had to wait for each other,
// it grows by what the coder could have done in the time that it lost. It also grows a little for a
// job so fast that it keeps waking its end. A short, slow or unread job stays small.
class Allowance {
 public:
  // What is over this comes out of the budget.
  static constexpr size_t kFree = 2 * MiB;

  Allowance(size_t least, size_t most)
      : least_(least), most_(std::max(most, kFree)), size_(least) {}

  // The source found no room, or the sink no bytes, after moving `moved` bytes in all.
  void endWaits(uint64_t moved);
  // The coder found no input, or no room for output. `speed` is the most bytes a second that it can
  // keep up, for one that takes its input in bursts.
  void coderWaits(double speed = 1e12);

  // How much may be added to `level` bytes.
  size_t room(size_t level, Reach reach);
  // Back to its least. The budget is charged only for the `level` bytes that still wait.
  void reset(size_t level);
  [[nodiscard]] size_t size() const { return size_; }

 private:
  using Clock = std::chrono::steady_clock;
  void growTo(double size, Clock::time_point now);
  void shrinkIfUnused(size_t level);

  const size_t least_;
  const size_t most_;
  size_t size_;
  Grant grant_;
  std::optional<Clock::time_point> endWaited_;
  std::optional<Clock::time_point> coderWaited_;
  double speed_ = 0;
  uint64_t moved_ = 0;
  // The levels seen since `since_`.
  Clock::time_point since_;
  size_t lowest_ = 0;
  size_t highest_ = 0;
};

}  // namespace zmt
