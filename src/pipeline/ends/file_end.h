#pragma once

#include <optional>

#include "io/descriptor.h"
#include "io/poller.h"
#include "pipeline/flow/flow.h"

namespace zmt {

// What reading and writing a descriptor share: one step at a time, and waiting between two.
class FileEnd : public Stage {
 public:
  [[nodiscard]] bool expectsNews() const override { return wait_.has_value(); }

 protected:
  explicit FileEnd(Descriptor::Native native) : descriptor_(std::in_place, native) {}

  bool mayStep() {
    if (wait_ && wait_->isOver()) wait_.reset();
    return !busy_ && !wait_ && !done_;
  }

  // `work` leaves its outcome in `result_`, and `then` is called unless that is an error.
  template <typename Work, typename Then>
  void step(Flow& flow, Work work, Then then) {
    busy_ = true;
    result_ = {};
    flow.start({Step::Kind::Io, {}, std::move(work), [this, &flow, then] {
                  busy_ = false;
                  const auto error = result_.error;
                  if (error)
                    return flow.fail({fault_, error.name, static_cast<uint64_t>(error.number)});
                  done_ = !descriptor_;
                  if (result_.mustWait) wait(flow);
                  then();
                }});
  }

  // These three are the step's while there is one. The last step closes the descriptor, so that
  // this is done before the job is.
  std::optional<Descriptor> descriptor_;
  Descriptor::Result result_;
  Fault fault_ = Fault::Write;
  bool done_ = false;

 private:
  void wait(Flow& flow) {
    try {
      wait_.emplace(*descriptor_, fault_ != Fault::Read, flow.poke);
    } catch (const Wait::NoDescriptor& lack) {
      flow.fail({fault_, "", static_cast<uint64_t>(lack.errorNumber)});
    }
  }

  bool busy_ = false;
  std::optional<Wait> wait_;
};

}  // namespace zmt
