#pragma once

#include <list>
#include <optional>
#include <utility>

#include "base/budget.h"
#include "pipeline/coders/frame_steps.h"
#include "pipeline/coders/seek_table.h"

namespace zmt {

// The coder that compresses: cuts its input into frames, several at once, and gives them out in
// order.
class CompressStage : public Coder {
 public:
  // lib/pipeline/compress-plan.ts makes the plan, and says what each part is for.
  struct FramePlan {
    Recipe serial;
    std::optional<Recipe> parallel;
    size_t jobSize = 0;
    size_t jobMemory = 1;
  };

  struct Plan {
    FramePlan usual;
    std::optional<FramePlan> last;
    std::optional<uint64_t> total;
    uint64_t frameSize = UINT64_MAX;
    size_t gate = 0;
    bool framesAreJobs = false;
    bool insistsOnWorkers = false;
    unsigned threads = 1;
    bool seekable = false;
    double costPerByte = 1;
    double referenceCost = 0;
  };

  explicit CompressStage(Plan plan);

  void advance(Flow& flow) override;
  [[nodiscard]] bool expectsNews() const override;
  [[nodiscard]] Tally tally(const Flow& flow) const override;
  void rest(bool deeply) override;
  void setLevel(int level, double costPerByte);
  // A whole skippable frame, to go between the content and the seek table.
  void setAppendix(Piece frame) { appendix_ = std::move(frame); }

 private:
  [[nodiscard]] Failure checkSize(const Inlet& inlet) const;
  void retireFrames(Flow& flow);
  bool beginFrame(Flow& flow);
  bool mayBeginWhole(Flow& flow, size_t memory);
  [[nodiscard]] FrameSteps::Offer offer(const Inlet& inlet, uint64_t taken) const;
  unsigned jobsAllowed(Flow& flow) const;
  void noteWaiting(Flow& flow) const;
  void carryOutMark(Flow& flow);
  [[nodiscard]] const FrameSteps* open() const;
  [[nodiscard]] bool atRest() const;
  [[nodiscard]] unsigned activeJobs() const;

  Plan plan_;
  std::optional<int> level_;
  std::list<FrameSteps> frames_;
  std::optional<SeekTable> table_;
  Piece appendix_;
  CoreShare share_;
  Grant grant_;  // for whole frames
  // Of the frames that have been given out.
  uint64_t pastFrames_ = 0;
  Tally past_;
};

}  // namespace zmt
