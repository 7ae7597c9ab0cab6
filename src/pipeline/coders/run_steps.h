#pragma once

#include "decode/decoder.h"
#include "pipeline/flow/flow.h"

namespace zmt {

// Takes a run of frames through one Decoder, in steps.
class RunSteps {
 public:
  // `place` receives the content if the mode is in place. `recipe` must outlive this.
  RunSteps(const Recipe& recipe, Decoder::Mode mode, Output place)
      : decoder_(std::in_place, recipe, mode), inPlace_(mode.inPlace), place_(place) {}

  // How much output its next step would like room for, at most `most`.
  [[nodiscard]] size_t appetite(size_t most) const;
  // Starts a step that writes up to `size` bytes: in place, into the outlet's current loan if
  // `intoLoan`, or else to `output`. Content past `limit` bytes in all is dropped, and fails the
  // run.
  void step(Flow& flow, size_t size, bool intoLoan, uint64_t limit);

  // Nothing more can happen without more input.
  [[nodiscard]] bool starved() const { return !busy && input.empty() && !result.moreOutput; }
  [[nodiscard]] bool canStep() const { return !busy && !starved() && !result.failure; }
  // The output that it holds, or that its step may add.
  [[nodiscard]] size_t outputHeld() const { return output.size() + (busy ? stepSize_ : 0); }
  void describe(Tally& tally) const;

  Spool input;
  Spool output;
  uint64_t offset = 0;         // where its input starts in the whole
  uint64_t contentBefore = 0;  // the most that the runs before it can hold
  bool closed = false;         // it has all its input
  uint64_t consumed = 0;
  uint64_t produced = 0;
  Decoder::Result result;
  bool busy = false;

 private:
  // What a step is given, and what it leaves.
  struct Work {
    Piece input;
    Output target;
    bool isLast = false;
    size_t read = 0;
    size_t written = 0;
    Piece output;
    Decoder::Result result;
    Tally frame;
  };

  void work(const StopFlag& stop);
  void finishStep(Flow& flow, bool intoLoan, uint64_t limit);

  std::optional<Decoder> decoder_;  // the steps' alone
  const bool inPlace_;
  Output place_;
  Work work_;
  Tally frame_;
  size_t stepSize_ = 0;
  size_t lastOutput_ = 0;
};

}  // namespace zmt
