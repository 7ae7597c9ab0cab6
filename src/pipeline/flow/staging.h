#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "base/slab.h"
#include "pipeline/flow/allowance.h"

namespace zmt {

// The memory that a pipeline's owner copies input into.
//
// A job that is fast reuses its own large slabs. In the common pool, output would take them, and
// the page faults of new ones would fall to the event loop.
class Staging {
 public:
  // Room for up to `count` bytes. `ahead` is how much may wait in the inlet.
  Piece take(size_t count, size_t ahead) {
    // Slabs grow with the burst, so that a stream of short messages holds only short ones.
    if (rest_.size == 0) rest_ = nextSlab(std::max(count, burst_), ahead);
    count = std::min(count, rest_.size);
    burst_ += count;
    return rest_.cut(count);
  }

  void clear() { *this = {}; }

 private:
  static constexpr size_t kMostKept = 8;

  Piece nextSlab(size_t size, size_t ahead) {
    if (size < kLargeSlab || ahead <= Allowance::kFree) {
      kept_.clear();
      return newSlab(std::min(size, kLargeSlab));
    }
    const auto isFree = [](const Piece& slab) { return slab.owner.use_count() == 1; };
    rest_ = {};
    const auto found = std::find_if(kept_.begin(), kept_.end(), isFree);
    std::atomic_thread_fence(std::memory_order_acquire);  // after its last reader
    if (found != kept_.end()) return *found;
    Piece slab = newSlab(kLargeSlab);
    if (kept_.size() < std::min(ahead / kLargeSlab + 2, kMostKept)) kept_.push_back(slab);
    return slab;
  }

  Piece rest_;
  size_t burst_ = 0;  // since it was cleared
  std::vector<Piece> kept_;
};

}  // namespace zmt
