#pragma once

#include "pipeline/flow/flow.h"

namespace zmt {

// The coder that changes nothing.
class CopyStage : public Coder {
 public:
  void advance(Flow& flow) override {
    Inlet& inlet = flow.inlet;
    flow.outlet.pull(inlet.bytes);
    if (!inlet.bytes.empty()) return;
    if (inlet.mark == Mark::End) return flow.outlet.end();
    inlet.mark = Mark::None;
  }

  [[nodiscard]] Tally tally(const Flow& flow) const override {
    Tally tally;
    tally.consumed = tally.produced = flow.inlet.total - flow.inlet.bytes.size();
    tally.caughtUp = flow.inlet.bytes.empty();
    return tally;
  }
};

}  // namespace zmt
