#pragma once

#include <array>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "base/scheduler.h"
#include "pipeline/flow/inlet.h"
#include "pipeline/flow/outlet.h"

// What the stages of a pipeline see of it. All of it is under the pipeline's lock, except the
// `work` of a step.
namespace zmt {

// A bounded piece of work. Either function may throw std::bad_alloc, which fails the pipeline.
struct Step {
  enum class Kind : uint8_t {
    Code,
    Copy,  // short enough to be done in the middle of a ZSTDMT job
    Io,    // may block
  };

  Kind kind = Kind::Code;
  scheduler::Cost cost{};
  // On any thread, with no lock. It touches only what its stage leaves alone until `done`.
  std::function<void()> work;
  // Not called if the pipeline has stopped meanwhile.
  std::function<void()> done;
  // It touches memory that the caller has lent, so closing the pipeline waits for it.
  bool borrows = false;
};

inline scheduler::Cost nanoseconds(double count) {
  return scheduler::Cost(static_cast<scheduler::Cost::rep>(std::min(count, 1e15)));
}

inline scheduler::Cost copyCost(size_t bytes) {
  return nanoseconds(1000 + 0.1 * static_cast<double>(bytes));
}

struct Flow {
  Flow(Outlet::Reader reader, size_t mostAhead)
      : inlet(mostAhead, reader == Outlet::Reader::Stream ? Reach::Stream : Reach::Whole),
        outlet(reader, mostAhead) {}

  void start(Step step) { started.push_back(std::move(step)); }
  // Ends the job now, whatever output is still waiting.
  void fail(Failure why) {
    if (!failure) failure = why;
    stop = true;
  }

  Inlet inlet;
  Outlet outlet;
  std::vector<Step> started;
  Failure failure;
  StopFlag stop{false};
  // Has the stages advanced, for news from outside a step. From any thread, without the lock.
  std::function<void()> poke;
};

// A source, a coder or a sink.
class Stage {
 public:
  Stage() = default;
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  virtual ~Stage() = default;

  // Starts whatever can be started. Called after every change, so it must be quick.
  virtual void advance(Flow& flow) = 0;
  // Something is under way outside any step, and will poke.
  [[nodiscard]] virtual bool expectsNews() const { return false; }
  // Of a sink: it has yet to finish with the output.
  [[nodiscard]] virtual bool unfinished() const { return false; }
};

// How far a coder has come.
struct Tally {
  uint64_t consumed = 0;
  uint64_t produced = 0;
  uint64_t memoryUsage = 0;
  // It has done what the input so far allows, the mark included, and all its output is in the
  // outlet.
  bool caughtUp = false;

  uint64_t jobs = 0;
  uint64_t activeJobs = 0;
  uint64_t toFlushNow = 0;

  // Of the frame that a decoder is in, or has failed in.
  uint64_t frameOffset = 0;
  std::array<uint8_t, 18> frameHead{};
  size_t frameHeadSize = 0;
  uint8_t position = 0;  // a Decoder::Position
  bool frameEnded = false;
  bool afterSkippable = false;
  bool hasMore = false;  // it could write more without further input
};

class Coder : public Stage {
 public:
  [[nodiscard]] virtual Tally tally(const Flow& flow) const = 0;
  // Nothing has moved for a while, so it should free what it can. Only if it may rest `deeply` can
  // that change its later output.
  virtual void rest(bool /*deeply*/) {}
};

}  // namespace zmt
