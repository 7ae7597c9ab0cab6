#include "pipeline/coders/compress_stage.h"

#include <algorithm>
#include <utility>

namespace zmt {
namespace {

using Shape = FrameSteps::Shape;

// Beside those that run, so that no thread idles while the next job is copied in or the last out.
constexpr unsigned kSpareJobs = 2;
// What a job may hold while its reader is behind, or has yet to show that it reads.
constexpr unsigned kUnreadJobs = 4;
// A reader earns its stream another job with each this much that it takes.
constexpr uint64_t kBytesPerJob = 128 * KiB;

}  // namespace

CompressStage::CompressStage(Plan plan) : plan_(std::move(plan)) {
  if (plan_.seekable) table_.emplace(plan_.usual.serial.valueOf(ZSTD_c_checksumFlag) != 0);
}

void CompressStage::advance(Flow& flow) {
  if (flow.outlet.ended) return;
  if (const auto failure = checkSize(flow.inlet)) return flow.fail(failure);
  retireFrames(flow);
  while (open() == nullptr && beginFrame(flow)) {
  }
  for (FrameSteps& frame : frames_) {
    if (frame.busy() || frame.ended) continue;
    auto given = offer(flow.inlet, frame.taken);
    if (&frame == &frames_.front() && frame.output.empty()) given.room = flow.outlet.room();
    given.jobs = jobsAllowed(flow);
    frame.advance(flow, given);
  }
  flow.inlet.needed = open() == nullptr ? plan_.gate : 0;
  share_.setActive(activeJobs() > 0);
  noteWaiting(flow);
  carryOutMark(flow);
}

Failure CompressStage::checkSize(const Inlet& inlet) const {
  if (!plan_.total) return {};
  if (inlet.total > *plan_.total) return {Fault::SizeMismatch, "at least ", inlet.total};
  if (inlet.total < *plan_.total && inlet.mark == Mark::End) {
    return {Fault::SizeMismatch, "", inlet.total};
  }
  return {};
}

void CompressStage::retireFrames(Flow& flow) {
  while (!frames_.empty()) {
    FrameSteps& frame = frames_.front();
    flow.outlet.pull(frame.output);
    if (!frame.ended || !frame.output.empty()) return;
    if (table_ && !table_->add(frame.written, frame.taken, frame.lastBytes)) {
      return flow.fail({Fault::TooManyFrames, "", SeekTable::kMaxFrames});
    }
    ++pastFrames_;
    past_.consumed += frame.taken;
    past_.produced += frame.written;
    past_.jobs += plan_.framesAreJobs ? 1 : frame.progress.frame.currentJobID;
    past_.memoryUsage = frame.memoryUsage;
    frames_.pop_front();
    if (frames_.empty()) grant_.resize(0);
  }
}

// The choice of a frame's shape waits for its first flush, its end, or more input than the gate. It
// depends on nothing else, so the output is the same however the input was cut or timed.
bool CompressStage::beginFrame(Flow& flow) {
  const Inlet& inlet = flow.inlet;
  const bool needsOne = inlet.mark == Mark::End && pastFrames_ == 0 && frames_.empty();
  if (inlet.bytes.empty() && !needsOne) return false;

  const uint64_t offset = inlet.total - inlet.bytes.size();
  const auto given = offer(inlet, 0);
  FrameSteps::Spec spec;
  if (plan_.total) spec.size = std::min(*plan_.total - offset, plan_.frameSize);
  const bool overGate = spec.size.value_or(given.input) > plan_.gate;
  if (!overGate && given.then == ZSTD_e_continue) return false;

  const bool isLast = plan_.last && offset > 0 && spec.size < plan_.frameSize;
  const FramePlan& plan = isLast ? *plan_.last : plan_.usual;
  if (!overGate && given.then == ZSTD_e_end) {
    if (!mayBeginWhole(flow, plan.jobMemory)) return false;
    spec.size = given.input;
  } else {
    // Two frames overlap, so that the cores stay busy while the first ends.
    if (frames_.size() > 1) return false;
    // Each flush ends a job, and the next starts cold, so unasked, an early flush means no workers.
    const bool wantsWorkers = overGate || plan_.insistsOnWorkers;
    spec.shape = plan.parallel && wantsWorkers ? Shape::Parallel : Shape::Serial;
  }
  spec.recipe = spec.shape == Shape::Parallel && plan.parallel ? *plan.parallel : plan.serial;
  if (level_)
    spec.recipe.params.insert(spec.recipe.params.end(), {ZSTD_c_compressionLevel, *level_});
  spec.costPerByte = plan_.costPerByte;
  spec.referenceCost = plan_.referenceCost;
  spec.jobSize = plan.jobSize;
  spec.jobMemory = plan.jobMemory;
  const auto running = [](const FrameSteps& frame) { return frame.busy(); };
  if (plan_.threads == 1 && std::any_of(frames_.begin(), frames_.end(), running)) return false;
  frames_.emplace_back(flow, std::move(spec));
  return true;
}

bool CompressStage::mayBeginWhole(Flow& flow, size_t memory) {
  if (frames_.empty()) return true;
  const size_t needed = frames_.size() * memory;
  return activeJobs() < share_.cores(plan_.threads) && frames_.size() < jobsAllowed(flow) &&
         grant_.resize(needed, flow.outlet.reach()) == needed;
}

// The input for a frame that has taken so much, and what follows it.
FrameSteps::Offer CompressStage::offer(const Inlet& inlet, uint64_t taken) const {
  const uint64_t left = plan_.frameSize - taken;
  if (inlet.bytes.size() >= left) return {static_cast<size_t>(left), ZSTD_e_end};
  if (inlet.mark == Mark::None) return {inlet.bytes.size(), ZSTD_e_continue};
  return {inlet.bytes.size(), inlet.mark == Mark::Flush ? ZSTD_e_flush : ZSTD_e_end};
}

unsigned CompressStage::jobsAllowed(Flow& flow) const {
  Outlet& outlet = flow.outlet;
  const unsigned cores = share_.cores(plan_.threads);
  // Where jobs share the cores, the others' work fills the gaps.
  uint64_t jobs = cores + (cores < plan_.threads ? 1 : kSpareJobs);
  if (!outlet.hasRoom()) {
    jobs = std::min<uint64_t>(jobs, kUnreadJobs);
  } else if (outlet.reader == Outlet::Reader::Stream) {
    uint64_t done = pastFrames_;
    for (const FrameSteps& frame : frames_) {
      done += frame.progress.frame.currentJobID - frame.progress.jobsHeld;
    }
    jobs = std::min(jobs, kUnreadJobs + done + outlet.taken / kBytesPerJob);
  }
  return static_cast<unsigned>(jobs);
}

// Tells the inlet if a core is idle for want of input.
void CompressStage::noteWaiting(Flow& flow) const {
  Inlet& inlet = flow.inlet;
  const Outlet& outlet = flow.outlet;
  const bool isRead = outlet.reader != Outlet::Reader::Stream || outlet.taken >= 2 * kBytesPerJob;
  if (inlet.mark != Mark::None || !isRead || !flow.outlet.hasRoom()) return;
  if (share_.cores(plan_.threads) < plan_.threads && scheduler::spareCores() == 0) return;
  const FrameSteps* frame = open();
  if (frame != nullptr && frame->busy()) return;
  const bool isAlone = frame != nullptr && frame->shape() == Shape::Serial;
  const unsigned cores = isAlone ? 1 : share_.cores(plan_.threads);
  if (activeJobs() < cores && inlet.bytes.size() < std::max(inlet.needed, Allowance::kFree / 2)) {
    inlet.allowance.coderWaits(1e9 * cores / plan_.costPerByte);
  }
}

void CompressStage::carryOutMark(Flow& flow) {
  Inlet& inlet = flow.inlet;
  if (inlet.mark == Mark::None || !inlet.bytes.empty() || !atRest()) return;
  if (inlet.mark != Mark::Flush && !frames_.empty()) return;
  if (inlet.mark != Mark::End) {
    inlet.mark = Mark::None;
    return;
  }
  if (appendix_.size > 0) {
    if (table_ && !table_->add(appendix_.size, 0, SeekTable::kChecksumOfNothing)) {
      return flow.fail({Fault::TooManyFrames, "", SeekTable::kMaxFrames});
    }
    past_.produced += appendix_.size;
    flow.outlet.push(std::exchange(appendix_, {}));
  }
  if (table_) {
    Piece table = table_->finish();
    past_.produced += table.size;
    flow.outlet.push(std::move(table));
  }
  flow.outlet.end();
}

const FrameSteps* CompressStage::open() const {
  return frames_.empty() || frames_.back().closed() ? nullptr : &frames_.back();
}

bool CompressStage::atRest() const {
  return std::all_of(frames_.begin(), frames_.end(), [](const FrameSteps& frame) {
    return frame.atRest() && frame.output.empty();
  });
}

unsigned CompressStage::activeJobs() const {
  unsigned jobs = 0;
  for (const FrameSteps& frame : frames_) {
    const bool hasJobs = frame.shape() == Shape::Parallel;
    jobs += hasJobs ? frame.progress.frame.nbActiveWorkers : static_cast<unsigned>(frame.busy());
  }
  return jobs;
}

bool CompressStage::expectsNews() const {
  // A job with nothing to flush is still at work, or has failed and is about to say so.
  return activeJobs() > 0 ||
         std::any_of(frames_.begin(), frames_.end(), [](const FrameSteps& frame) {
           return frame.progress.jobsHeld > 0 && frame.progress.toFlushNow == 0;
         });
}

Tally CompressStage::tally(const Flow& flow) const {
  Tally tally = past_;
  if (!frames_.empty()) tally.memoryUsage = 0;
  for (const FrameSteps& frame : frames_) {
    const ZSTD_frameProgression& progression = frame.progress.frame;
    tally.consumed += frame.ended ? frame.taken : progression.consumed;
    tally.produced += std::max<uint64_t>(progression.produced, frame.written);
    tally.jobs += plan_.framesAreJobs ? 1 : progression.currentJobID;
    tally.activeJobs += plan_.framesAreJobs ? frame.busy() : progression.nbActiveWorkers;
    tally.toFlushNow += frame.progress.toFlushNow + frame.output.size();
    tally.memoryUsage += frame.memoryUsage;
  }
  tally.memoryUsage += flow.inlet.bytes.size();
  const bool isMarked = flow.inlet.mark != Mark::None && !flow.outlet.ended;
  tally.caughtUp = !isMarked && atRest();
  return tally;
}

void CompressStage::rest(bool deeply) {
  size_t held = 0;
  for (FrameSteps& frame : frames_) {
    frame.rest(deeply);
    held += frame.output.size();
  }
  if (activeJobs() == 0) grant_.shrinkTo(held);
}

void CompressStage::setLevel(int level, double costPerByte) {
  level_ = level;
  plan_.costPerByte = costPerByte;
  for (FrameSteps& frame : frames_) frame.setLevel(level, costPerByte);
}

}  // namespace zmt
