#pragma once

#include <list>
#include <optional>

#include "base/budget.h"
#include "pipeline/coders/frame_scanner.h"
#include "pipeline/coders/leading_dictionary.h"
#include "pipeline/coders/run_steps.h"

namespace zmt {

// The coder that decompresses. Its input is cut between frames into runs, each with a decoder that
// starts on the first bytes to arrive. The first run's output is given out as it comes and the
// others' is held, so a live stream, a huge frame and many small ones are all the same case.
class DecompressStage : public Coder {
 public:
  struct Plan {
    Recipe recipe;
    unsigned threads = 1;  // as in Decoder::Mode
    uint64_t maxOutputSize = UINT64_MAX;
    // One run takes all the input, and stops at the end of a frame.
    bool oneFrame = false;
    // Receives the content, when every frame states its size and they add up to this.
    std::optional<Output> place;
    bool placeIsFresh = false;
  };

  explicit DecompressStage(Plan plan);

  void advance(Flow& flow) override;
  [[nodiscard]] Tally tally(const Flow& flow) const override;
  void rest(bool /*deeply*/) override { rewindOthers(); }

  // Pauses once this much content has been made in all.
  void setQuota(uint64_t bytes) { quota_ = bytes; }
  // With `oneFrame`: the input that has not been decoded.
  [[nodiscard]] std::vector<Piece> unread(const Flow& flow) const;
  [[nodiscard]] const std::shared_ptr<Dictionary>& leadingDictionary() const {
    return leading_.found();
  }

 private:
  void takeInput(Flow& flow);
  RunSteps& openRun(Flow& flow);
  void scan(RunSteps& run, Input& input);
  void frameBegins(RunSteps& run);
  bool copeWithoutMemory(Flow& flow);
  void rewindOthers();
  bool retireRuns(Flow& flow);
  [[nodiscard]] Failure failureAtEnd(const Inlet& inlet) const;
  void stepFirst(Flow& flow);
  void stepOthers(Flow& flow);
  bool mayHold(const Flow& flow, uint64_t bytes);
  [[nodiscard]] size_t aheadLimit(size_t perCore) const;
  [[nodiscard]] bool isPaused() const;
  [[nodiscard]] unsigned busyRuns() const;

  Plan plan_;
  LeadingDictionary leading_;
  FrameScanner scanner_;
  std::list<RunSteps> runs_;
  CoreShare share_;
  Grant grant_;
  uint64_t quota_ = UINT64_MAX;

  uint64_t stated_ = 0;        // the content that the frames so far claim to hold
  uint64_t contentBound_ = 0;  // the most that the ended ones can hold
  bool sawFrameEnd_ = false;
  bool worthReadingAhead_ = false;  // that would reach another frame
  bool memoryIsShort_ = false;      // so from now on, only the first run steps
  Failure refusal_;                 // ends the job once the runs before it have been read
  Tally past_;                      // of the runs that have been given out whole
};

}  // namespace zmt
