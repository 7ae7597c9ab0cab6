#pragma once

#include <algorithm>

#include "pipeline/flow/flow.h"

namespace zmt {

// The sink for an owner that takes the output itself: copies it into the memory that was lent.
class Delivery : public Stage {
 public:
  void advance(Flow& flow) override {
    Outlet& outlet = flow.outlet;
    Output target = outlet.vacancy();
    target.size = std::min({target.size, outlet.bytes.size(), kMostAtOnce});
    if (target.size == 0) return;
    outlet.beginFilling();
    flow.start({Step::Kind::Copy, kFreshPages * copyCost(target.size),
                [pieces = outlet.bytes.peek(target.size), target]() mutable {
                  copyPieces(pieces, target);
                },
                [&outlet, count = target.size] {
                  outlet.bytes.drop(count);
                  outlet.endFilling(count);
                },
                /*borrows=*/true});
  }

 private:
  static constexpr size_t kMostAtOnce = 2 * MiB;
  // How much longer a copy takes when it has to fault its pages in.
  static constexpr int kFreshPages = 4;
};

}  // namespace zmt
