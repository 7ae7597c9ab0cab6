#pragma once

#include "decode/decoder.h"
#include "pipeline/flow/flow.h"

namespace zmt {

// Takes a run of frames through one Decoder, in steps.
class RunSteps {
 public:
  // `place` receives the content if the mode is in place. `recipe` must outlive this.
  RunSteps(const Recipe& recipe, Decoder::Mode mode, Output place)
      : recipe_(recipe), mode_(mode), place_(place) {}

  // How much output its next step would like room for, at most `most`.
  [[nodiscard]] size_t appetite(size_t most) const;
  // Starts a step that writes up to `size` bytes: in place, into the outlet's current loan if
  // `intoLoan`, or else to `output`. Content past `limit` bytes in all is dropped, and fails the
  // run.
  void step(Flow& flow, size_t size, bool intoLoan, uint64_t limit);

  // Its output is next to be given out, so it will never have to begin again.
  void becomeFirst();
  // Of a run that is not first, between steps: frees all but its input, and goes back to its start.
  void rewind();
  // Of one that lacks memory: lets it step again, with all warm memory freed. False if that is no
  // use.
  bool retry();

  [[nodiscard]] bool lacksMemory() const { return !busy && result.failure.fault == Fault::Memory; }
  // Nothing more can happen without more input.
  [[nodiscard]] bool starved() const { return !busy && input.empty() && !result.moreOutput; }
  [[nodiscard]] bool canStep() const { return !busy && !starved() && !result.failure; }
  // The output that it holds, or that its step may add.
  [[nodiscard]] size_t outputHeld() const { return output.size() + (busy ? stepSize_ : 0); }
  // That, its input and, once it has begun ahead of its turn, its decoder.
  [[nodiscard]] uint64_t memoryHeld() const;
  // What beginning would add to that.
  [[nodiscard]] uint64_t memoryToBegin() const { return begun_ ? 0 : decoderSize(); }
  // Adds its progress, which a rewind does not take back.
  void count(Tally& tally) const;
  void describe(Tally& tally) const;

  Spool input;
  Spool output;
  uint64_t offset = 0;         // where its input starts in the whole
  uint64_t contentBefore = 0;  // the most that the runs before it can hold
  uint64_t contentGuess = 0;   // of its frames that have ended
  uint64_t window = 0;         // the largest that one of its frames needs
  uint64_t headers = 0;        // about how many frames and blocks begin in `input`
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
    bool isRetry = false;
    size_t read = 0;
    size_t written = 0;
    Piece output;
    Decoder::Result result;
    Tally frame;
  };

  [[nodiscard]] uint64_t headersIn(size_t bytes) const;
  [[nodiscard]] uint64_t decoderSize() const;
  void work(const StopFlag& stop);
  void finishStep(Flow& flow, bool intoLoan, uint64_t limit);

  const Recipe& recipe_;
  const Decoder::Mode mode_;
  std::optional<Decoder> decoder_;  // a step's alone while it runs
  bool isFirst_ = false;
  bool begun_ = false;
  bool retrying_ = false;
  Spool decoded_;  // the input that it has read ahead of its turn
  Output place_;
  Work work_;
  Tally frame_;
  uint64_t mostConsumed_ = 0;
  uint64_t mostProduced_ = 0;
  size_t stepSize_ = 0;
  size_t lastOutput_ = 0;
};

}  // namespace zmt
