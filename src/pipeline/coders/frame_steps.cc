#include "pipeline/coders/frame_steps.h"

#include <algorithm>
#include <utility>

namespace zmt {
namespace {

using namespace std::chrono_literals;

constexpr double kCallCost = 1000;
// Setting up a streaming context clears its tables, which takes as long as compressing this much.
constexpr double kSetupBytes = 64 * KiB;
constexpr double kQuickSetupBytes = 1 * KiB;
// A serial step should stay among the scheduler's short tasks.
constexpr double kStepCost = 20e6;
constexpr size_t kMostPerStep = 1 * MiB;
// Less input than this waits for more, unless it would start a job.
constexpr size_t kWorthCopying = 1 * MiB;
constexpr size_t kMostCopied = 4 * MiB;
constexpr size_t kChecksumSize = 4;
constexpr auto kSparesInterval = 500ms;

}  // namespace

FrameSteps::FrameSteps(Flow& flow, Spec spec) : spec_(std::move(spec)) {
  Encoder::Frame frame{spec_.size.value_or(ZSTD_CONTENTSIZE_UNKNOWN), shape() == Shape::Whole,
                       jobCost()};
  if (shape() == Shape::Parallel) {
    news_ = std::make_shared<std::atomic<bool>>(false);
    frame.listener = std::make_shared<std::function<void()>>([news = news_, poke = flow.poke] {
      *news = true;
      poke();
    });
    since_ = Clock::now();
  }
  encoder_.emplace(spec_.recipe, frame);
  if (shape() != Shape::Whole) return;

  taken = frame.size;
  take(flow, {static_cast<size_t>(taken), ZSTD_e_end}, SIZE_MAX);
  flow.inlet.bytes.drop(work_.offered);
  pending_ = ZSTD_e_end;
  start(flow, Step::Kind::Code,
        nanoseconds(kCallCost + setupCost() + spec_.costPerByte * static_cast<double>(taken)));
}

void FrameSteps::advance(Flow& flow, Offer offer) {
  if (busy_ || ended) return;
  if (pending_ != ZSTD_e_continue) {
    offer.input = 0;
    offer.then = pending_;
  } else if (offer.then == ZSTD_e_flush && offer.input == 0) {
    offer.then = ZSTD_e_continue;  // nothing is new
  } else if (offer.then == ZSTD_e_continue && offer.input > 0) {
    --offer.input;
  }
  shape() == Shape::Parallel ? advanceParallel(flow, offer) : advanceSerial(flow, offer);
}

void FrameSteps::setLevel(int level, double costPerByte) {
  if (shape() != Shape::Parallel) return;
  nextLevel_ = level;
  spec_.costPerByte = costPerByte;
}

void FrameSteps::rest(bool deeply) {
  if (busy_ || ended || !begun_) return;
  if (shape() == Shape::Parallel) {
    mustShed_ = true;
  } else if (deeply && atRest() && progress.frame.consumed == taken) {
    encoder_->rest();
    memoryUsage = encoder_->memoryUsage();
  }
}

void FrameSteps::advanceSerial(Flow& flow, Offer offer) {
  const auto buffered = static_cast<size_t>(taken - progress.frame.consumed);
  const bool fillsBlock = offer.input > 0 && buffered + offer.input >= ZSTD_BLOCKSIZE_MAX;
  if ((offer.then == ZSTD_e_continue && !fillsBlock) || offer.room == 0) return;

  const double affordable = std::min(kStepCost / spec_.costPerByte,
                                     static_cast<double>(std::min(offer.room, kMostPerStep)));
  take(flow, offer, std::max<size_t>(static_cast<size_t>(affordable), ZSTD_BLOCKSIZE_MAX + 1));
  // With room for all that it holds, the encoder never keeps output back.
  work_.room = ZSTD_compressBound(buffered + work_.offered) + ZSTD_FRAMEHEADERSIZE_MAX;
  const auto bytes = static_cast<double>(buffered + work_.offered);
  start(flow, Step::Kind::Code, nanoseconds(kCallCost + setupCost() + spec_.costPerByte * bytes));
}

void FrameSteps::advanceParallel(Flow& flow, Offer offer) {
  if (!begun_) {
    work_ = {};
    return start(flow, Step::Kind::Code, nanoseconds(kCallCost + setupCost()));
  }
  const bool onlyAwaitsReader = closed() && offer.room == 0 && progress.toFlushNow > 0;
  const bool wantsToShed = std::exchange(mustShed_, false) || onlyAwaitsReader;
  if (wantsToShed && progress.frame.nbActiveWorkers == 0) return shed(flow);
  hasShed_ = hasShed_ && !output.empty();
  if (hasShed_) offer = {0, pending_, 0, 1};

  const bool isAsked = offer.then != ZSTD_e_continue && pending_ == ZSTD_e_continue;
  const bool hasInput =
      offer.input > 0 && offer.input >= std::min(progress.toNextJob, kWorthCopying);
  const bool hasOutput = offer.room > 0 && progress.toFlushNow > 0;
  if (!news_->exchange(false) && !hasOutput && (inputRefused_ || !(isAsked || hasInput))) {
    if (progress.jobsHeld == 0) grant_.shrinkTo(output.size());
    return;
  }

  take(flow, offer, kMostCopied);
  work_.room = offer.room;
  if (!hasShed_) work_.jobs = affordableJobs(offer, flow.outlet.reach());
  work_.level = std::exchange(nextLevel_, std::nullopt);
  work_.jobCost = jobCost();
  start(flow, Step::Kind::Copy, copyCost(kMostCopied));
}

// The jobs are done, and their output is all that is worth keeping of their memory.
void FrameSteps::shed(Flow& flow) {
  take(flow, {0, pending_}, 0);
  work_.room = SIZE_MAX;
  work_.spares = 0;
  keptJobs_ = recentJobs_ = 0;
  hasShed_ = true;
  start(flow, Step::Kind::Code, copyCost(kMostCopied + progress.jobsHeld * progress.toFlushNow));
}

// Every job but the first comes out of the budget, for as long as ZSTDMT keeps its memory.
unsigned FrameSteps::affordableJobs(const Offer& offer, Reach reach) {
  const size_t startable = 1 + work_.offered / spec_.jobSize;
  const auto wanted =
      static_cast<unsigned>(std::min<size_t>(progress.jobsHeld + 1 + startable, offer.jobs));
  recentJobs_ = std::max(recentJobs_, wanted);
  keptJobs_ = std::max(keptJobs_, wanted);
  if (const auto now = Clock::now(); now - since_ >= kSparesInterval) {
    if (recentJobs_ < keptJobs_) work_.spares = recentJobs_;
    keptJobs_ = std::exchange(recentJobs_, wanted);
    since_ = now;
  }
  const size_t granted = grant_.resize((keptJobs_ - 1) * spec_.jobMemory, reach);
  return static_cast<unsigned>(std::min<size_t>(1 + granted / spec_.jobMemory, wanted));
}

void FrameSteps::take(Flow& flow, const Offer& offer, size_t most) {
  work_ = {};
  work_.offered = std::min(offer.input, most);
  work_.input = flow.inlet.bytes.peek(work_.offered);
  if (work_.offered == offer.input) work_.then = offer.then;
}

void FrameSteps::start(Flow& flow, Step::Kind kind, scheduler::Cost cost) {
  busy_ = true;
  flow.start({kind, cost, [this, &flow] { work(flow.stop); }, [this, &flow] { finishStep(flow); }});
}

void FrameSteps::work(const StopFlag& stop) {
  if (work_.input.empty()) work_.input.emplace_back();
  if (shape() == Shape::Whole) {
    work_.input = {joinPieces(work_.input)};
    work_.room = ZSTD_compressBound(work_.offered);
  }
  shape() == Shape::Parallel ? copyPieces(stop) : compressPieces(stop);
  if (work_.spares) encoder_->keepSpares(*work_.spares);
  work_.input.clear();
  work_.progress = encoder_->progress();
  if (!begun_ || shape() == Shape::Serial) work_.memoryUsage = encoder_->memoryUsage();
  if (work_.result.done && work_.then == ZSTD_e_end) encoder_.reset();
}

void FrameSteps::compressPieces(const StopFlag& stop) {
  Piece slab = newSlab(work_.room);
  Output target = slab.output();
  for (const Piece& piece : work_.input) {
    Input input = piece.input();
    const auto directive = &piece == &work_.input.back() ? work_.then : ZSTD_e_continue;
    work_.result = encoder_->step(input, target, directive, stop);
    work_.read += input.pos;
    if (work_.result.failure || input.left() > 0) break;
  }
  work_.output.push_back(keepUsed(std::move(slab), target.pos));
}

void FrameSteps::copyPieces(const StopFlag& stop) {
  encoder_->limitJobs(work_.jobs);
  if (work_.level) encoder_->setLevel(*work_.level, work_.jobCost);

  size_t room = work_.room;
  for (auto piece = work_.input.begin();;) {
    const size_t ready = room > 0 ? encoder_->progress().toFlushNow : 0;
    Piece slab = ready > 0 ? newSlab(std::min(ready + kChecksumSize, kLargeSlab)) : Piece{};
    Output target = slab.output();
    Input input = piece->input();
    const bool isLast = piece + 1 == work_.input.end();
    work_.result = encoder_->step(input, target, isLast ? work_.then : ZSTD_e_continue, stop);
    piece->cut(input.pos);
    work_.read += input.pos;
    room -= std::min(room, target.pos);
    if (target.pos > 0) work_.output.push_back(slab.cut(target.pos));

    if (work_.result.failure || work_.result.done) return;
    if (piece->size == 0 && !isLast) {
      ++piece;
    } else if (target.pos == 0) {
      return;
    }
  }
}

void FrameSteps::finishStep(Flow& flow) {
  busy_ = false;
  begun_ = true;
  if (work_.result.failure) return flow.fail(work_.result.failure);
  if (shape() != Shape::Whole) {
    flow.inlet.bytes.drop(work_.read);
    taken += work_.read;
  }
  inputRefused_ = work_.read < work_.offered;
  if (!inputRefused_) pending_ = work_.then;
  if (work_.result.done) {
    ended = pending_ == ZSTD_e_end;
    if (!ended) pending_ = ZSTD_e_continue;
  }
  progress = work_.progress;
  memoryUsage = std::max(memoryUsage, work_.memoryUsage);
  for (Piece& piece : work_.output) {
    for (size_t at = piece.size - std::min(piece.size, kChecksumSize); at < piece.size; ++at) {
      lastBytes = lastBytes >> 8 | uint32_t{piece.data[at]} << 24;
    }
    written += piece.size;
    output.push(std::move(piece));
  }
  if (ended) grant_.shrinkTo(output.size());
}

double FrameSteps::setupCost() const {
  if (begun_) return 0;
  if (shape() == Shape::Whole) return spec_.referenceCost;
  const bool isQuick = shape() == Shape::Serial && Encoder::beginsQuickly(spec_.recipe);
  return spec_.referenceCost + (isQuick ? kQuickSetupBytes : kSetupBytes) * spec_.costPerByte;
}

scheduler::Cost FrameSteps::jobCost() const {
  return nanoseconds(spec_.costPerByte * static_cast<double>(spec_.jobSize));
}

}  // namespace zmt
