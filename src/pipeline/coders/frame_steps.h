#pragma once

#include <chrono>
#include <optional>

#include "base/budget.h"
#include "encode/encoder.h"
#include "pipeline/flow/flow.h"

namespace zmt {

// Takes one frame through an Encoder, in steps.
//
// Unless it is asked to flush or end, it leaves the last byte in the inlet. The frame then ends on
// that byte and not on an empty block, and its bytes do not depend on how the input was cut or
// timed.
class FrameSteps {
 public:
  enum class Shape : uint8_t {
    Whole,     // all of its input is at hand, and one step compresses it
    Serial,    // each step compresses a piece
    Parallel,  // ZSTDMT's jobs compress, and steps only copy
  };

  struct Spec {
    Shape shape = Shape::Whole;
    Recipe recipe;
    std::optional<uint64_t> size;
    double costPerByte = 0;  // in nanoseconds, as is the next
    double referenceCost = 0;
    size_t jobSize = 0;
    size_t jobMemory = 0;
  };

  // What the frame may do now.
  struct Offer {
    size_t input = 0;  // the bytes at the front of the inlet that belong to it
    ZSTD_EndDirective then = ZSTD_e_continue;
    size_t room = 0;    // for its output
    unsigned jobs = 1;  // the most that it may hold
  };

  // A whole frame takes its input out of the inlet, and starts, at once.
  FrameSteps(Flow& flow, Spec spec);

  // Starts a step, if there is one to take.
  void advance(Flow& flow, Offer offer);
  // As Coder::rest.
  void rest(bool deeply);
  // Applies from the next job.
  void setLevel(int level, double costPerByte);

  [[nodiscard]] Shape shape() const { return spec_.shape; }
  // It has all its input.
  [[nodiscard]] bool closed() const { return pending_ == ZSTD_e_end; }
  // It has taken the input that it should, and the last flush is done.
  [[nodiscard]] bool atRest() const {
    return !busy_ && !inputRefused_ && pending_ == ZSTD_e_continue;
  }
  [[nodiscard]] bool busy() const { return busy_; }

  Spool output;
  uint64_t taken = 0;
  uint64_t written = 0;
  uint32_t lastBytes = 0;  // of the output: once it has ended, the checksum
  bool ended = false;
  Encoder::Progress progress;
  size_t memoryUsage = 0;

 private:
  using Clock = std::chrono::steady_clock;
  // What a step is given, and what it leaves.
  struct Work {
    std::vector<Piece> input;
    size_t offered = 0;
    ZSTD_EndDirective then = ZSTD_e_continue;
    size_t room = 0;
    unsigned jobs = 1;
    std::optional<int> level;
    scheduler::Cost jobCost{};
    std::optional<unsigned> spares;

    size_t read = 0;
    std::vector<Piece> output;
    Encoder::Result result;
    Encoder::Progress progress;
    size_t memoryUsage = 0;
  };

  void advanceSerial(Flow& flow, Offer offer);
  void advanceParallel(Flow& flow, Offer offer);
  void shed(Flow& flow);
  unsigned affordableJobs(const Offer& offer, Reach reach);
  void take(Flow& flow, const Offer& offer, size_t most);
  void start(Flow& flow, Step::Kind kind, scheduler::Cost cost);
  void work(const StopFlag& stop);
  void compressPieces(const StopFlag& stop);
  void copyPieces(const StopFlag& stop);
  void finishStep(Flow& flow);
  [[nodiscard]] double setupCost() const;
  [[nodiscard]] scheduler::Cost jobCost() const;

  Spec spec_;
  std::optional<Encoder> encoder_;  // the steps' alone
  Work work_;
  bool busy_ = false;
  bool begun_ = false;
  // Given with the last byte, and not yet carried out; End stays.
  ZSTD_EndDirective pending_ = ZSTD_e_continue;

  std::shared_ptr<std::atomic<bool>> news_;  // a job has advanced since the last step began
  bool inputRefused_ = false;
  bool mustShed_ = false;
  bool hasShed_ = false;  // and takes no input until that output has been passed on
  std::optional<int> nextLevel_;
  Grant grant_;
  // The most jobs that its memory is kept for, and the most that it has wanted since `since_`.
  unsigned keptJobs_ = 0;
  unsigned recentJobs_ = 0;
  Clock::time_point since_;
};

}  // namespace zmt
