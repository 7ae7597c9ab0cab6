#include "pipeline/coders/run_steps.h"

#include <algorithm>
#include <utility>

namespace zmt {
namespace {

constexpr size_t kLeastOutput = 16 * KiB;
constexpr size_t kUsualRatio = 4;
constexpr double kCallCost = 1000;  // in nanoseconds, of which a byte takes about one

}  // namespace

size_t RunSteps::appetite(size_t most) const {
  return std::min(std::max({kUsualRatio * input.front(most).size, lastOutput_, kLeastOutput}),
                  most);
}

void RunSteps::step(Flow& flow, size_t size, bool intoLoan, uint64_t limit) {
  work_ = {};
  work_.input = input.front();
  work_.isLast = closed && work_.input.size == input.size();
  stepSize_ = inPlace_ ? 0 : size;
  if (inPlace_) {
    work_.target = place_;
    // Nothing but the room bounds the work, so even a few bytes go to a thread.
    size = std::min(place_.left(), Decoder::kStepOutput);
  } else if (intoLoan) {
    work_.target = {flow.outlet.vacancy().data, size};
    flow.outlet.beginFilling();
  }
  busy = true;
  const size_t bytes = std::max(size, std::min(work_.input.size, kLargeSlab));
  flow.start({Step::Kind::Code, nanoseconds(kCallCost + static_cast<double>(bytes)),
              [this, &flow] { work(flow.stop); },
              [this, &flow, intoLoan, limit] { finishStep(flow, intoLoan, limit); },
              inPlace_ || intoLoan});
}

void RunSteps::work(const StopFlag& stop) {
  Piece slab;
  if (!inPlace_ && work_.target.size == 0) {
    slab = newSlab(stepSize_);
    work_.target = {slab.data, stepSize_};
  }
  const size_t start = work_.target.pos;
  Input from = work_.input.input();
  work_.result = decoder_->step(from, work_.target, stop);
  work_.read = from.pos;
  work_.written = work_.target.pos - start;
  work_.input = {};
  if (slab.owner) work_.output = keepUsed(std::move(slab), work_.written);

  const Input head = decoder_->frameHead();
  std::copy_n(head.data, head.size, work_.frame.frameHead.begin());
  work_.frame.frameHeadSize = head.size;
  work_.frame.frameOffset = decoder_->frameOffset();
  work_.frame.memoryUsage = decoder_->memoryUsage();
  // Here and not under the lock, since it may be slow to free.
  if (work_.isLast && from.left() == 0 && !work_.result.moreOutput) decoder_.reset();
}

void RunSteps::finishStep(Flow& flow, bool intoLoan, uint64_t limit) {
  busy = false;
  result = work_.result;
  frame_ = work_.frame;
  size_t written = work_.written;
  if (written > limit - produced) {
    written = static_cast<size_t>(limit - produced);
    result.failure = {Fault::OutputLimit};
  }
  input.drop(work_.read);
  consumed += work_.read;
  produced += written;
  lastOutput_ =
      result.moreOutput ? kUsualRatio * std::max(written, lastOutput_ / kUsualRatio) : written;

  if (inPlace_) {
    place_ = work_.target;
  } else if (intoLoan) {
    flow.outlet.endFilling(written);
  } else {
    output.push(std::exchange(work_.output, {}).cut(written));
  }
  if (result.failure.fault == Fault::Memory) flow.fail(result.failure);
}

void RunSteps::describe(Tally& tally) const {
  tally.frameOffset = offset + frame_.frameOffset;
  tally.frameHead = frame_.frameHead;
  tally.frameHeadSize = frame_.frameHeadSize;
  tally.memoryUsage = frame_.memoryUsage;
  tally.position = static_cast<uint8_t>(result.position);
  tally.frameEnded = result.frameEnded;
  tally.afterSkippable = result.afterSkippable;
}

}  // namespace zmt
