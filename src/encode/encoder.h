#pragma once

#include <zstd.h>

#include <climits>
#include <memory>
#include <utility>

#include "base/bytes.h"
#include "base/fault.h"
#include "contexts/pool.h"
#include "contexts/recipe.h"
#include "encode/own/frame_writer.h"

namespace zmt {

// Writes one frame, with our encoder or libzstd's as choice.h says. Steps may come from any thread,
// one at a time.
//
// Without workers a step does the compressing. With workers the first step sets up, and each later
// one only copies: it takes what input fits, hands over what output is ready, and never waits.
class Encoder {
 public:
  struct Frame {
    uint64_t size = ZSTD_CONTENTSIZE_UNKNOWN;
    // One step brings all the input and ZSTD_compressBound of room, so nothing need be buffered.
    bool whole = false;
    scheduler::Cost jobCost{};
    // With workers: told whenever another step could get further.
    JobQueue::Listener listener{};
  };

  using Result = encode::FrameWriter::Result;

  struct Progress {
    ZSTD_frameProgression frame{};
    size_t toFlushNow = 0;
    unsigned jobsHeld = 0;  // begun, and not yet handed over whole
    size_t toNextJob = 0;   // the input that would start one more
  };

  // Whether a frame without workers could begin now with no tables to allocate or clear.
  static bool beginsQuickly(const Recipe& recipe);

  // `recipe` must outlive the last step.
  Encoder(const Recipe& recipe, Frame frame) : recipe_(recipe), frame_(std::move(frame)) {}
  Encoder(const Encoder&) = delete;
  Encoder& operator=(const Encoder&) = delete;
  ~Encoder();

  // The bytes written do not depend on how the input is cut into steps, provided that the step
  // which first asks to flush or end brings at least one byte. Without workers, a block may not be
  // written until `output` has the room of ZSTD_compressBound for it and a frame's header.
  Result step(Input& input, Output& output, ZSTD_EndDirective directive,
              const StopFlag& stop) noexcept;

  // Once the frame has ended: goes on to another, of `size` bytes, with the same context.
  void startNext(uint64_t size);
  // Without workers, after a flush: frees what a quiet frame can do without. The bytes that follow
  // may differ from those it would have written.
  void rest();
  // With workers: applies from the next job.
  void setLevel(int level, scheduler::Cost jobCost);
  // With workers: takes no input for another job while it holds this many.
  void limitJobs(unsigned jobs);
  // With workers: frees the buffers and tables that are kept for more than this many jobs.
  void keepSpares(unsigned jobs);

  [[nodiscard]] Progress progress() const;
  [[nodiscard]] size_t memoryUsage() const;

 private:
  Failure begin();
  Failure beginWithLibzstd(int workers);
  [[nodiscard]] bool hasJobs() const { return context_ && context_->jobs && !ended_ && !failure_; }
  Result compress(Input& input, Output& output, ZSTD_EndDirective directive, const StopFlag& stop);

  const Recipe& recipe_;
  Frame frame_;
  std::unique_ptr<encode::FrameWriter> writer_;  // ours, without workers
  bool isOwn_ = false;                           // `writer_` has this frame
  std::shared_ptr<EncoderContext> context_;
  Failure failure_;
  bool begun_ = false;
  bool ended_ = false;
  unsigned mostJobs_ = UINT_MAX;
};

}  // namespace zmt
