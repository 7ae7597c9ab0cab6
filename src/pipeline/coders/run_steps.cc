#include "pipeline/coders/run_steps.h"

#include <algorithm>
#include <new>
#include <utility>

namespace zmt {
namespace {

constexpr size_t kLeastOutput = 16 * KiB;
constexpr size_t kUsualRatio = 4;
// What a decoder holds beside its window: its tables, a block of input and two of output.
constexpr size_t kDecoderSize = 640 * KiB;
constexpr double kCallCost = 1000;    // in nanoseconds, of which a byte takes about one
constexpr double kHeaderCost = 1000;  // however small a block is, it may bring tables to build

}  // namespace

size_t RunSteps::appetite(size_t most) const {
  return std::min(std::max({kUsualRatio * input.front(most).size, lastOutput_, kLeastOutput}),
                  most);
}

void RunSteps::step(Flow& flow, size_t size, bool intoLoan, uint64_t limit) {
  work_ = {};
  work_.input = input.front();
  work_.isLast = closed && work_.input.size == input.size();
  work_.isRetry = retrying_;
  stepSize_ = mode_.inPlace ? 0 : size;
  if (mode_.inPlace) {
    work_.target = place_;
    // Nothing but the room bounds the work, so even a few bytes go to a thread.
    size = std::min(place_.left(), Decoder::kStepOutput);
  } else if (intoLoan) {
    work_.target = {flow.outlet.vacancy().data, size};
    flow.outlet.beginFilling();
  }
  busy = begun_ = true;
  const size_t bytes = std::max(size, std::min(work_.input.size, kLargeSlab));
  const double cost =
      kCallCost + static_cast<double>(bytes) +
      kHeaderCost * static_cast<double>(headersIn(std::min(work_.input.size, bytes)));
  flow.start({Step::Kind::Code, nanoseconds(cost), [this, &flow] { work(flow.stop); },
              [this, &flow, intoLoan, limit] { finishStep(flow, intoLoan, limit); },
              mode_.inPlace || intoLoan});
}

void RunSteps::work(const StopFlag& stop) {
  if (work_.isRetry) freeIdleContexts();
  if (!decoder_) decoder_.emplace(recipe_, mode_);
  Piece slab;
  if (!mode_.inPlace && work_.target.size == 0) {
    try {
      slab = newSlab(stepSize_);
    } catch (const std::bad_alloc&) {
      work_.result = result;
      work_.result.failure = kOutOfMemory;
      work_.result.mayRetry = true;
      work_.frame = frame_;
      return;
    }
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
  headers -= headersIn(work_.read);
  Piece read = input.pop(work_.read);
  if (!isFirst_) decoded_.push(std::move(read));
  if (work_.read + written > 0 || !result.failure) retrying_ = false;
  consumed += work_.read;
  produced += written;
  mostConsumed_ = std::max(mostConsumed_, consumed);
  mostProduced_ = std::max(mostProduced_, produced);
  lastOutput_ =
      result.moreOutput ? kUsualRatio * std::max(written, lastOutput_ / kUsualRatio) : written;

  if (mode_.inPlace) {
    place_ = work_.target;
  } else if (intoLoan) {
    flow.outlet.endFilling(written);
  } else {
    output.push(std::exchange(work_.output, {}).cut(written));
  }
}

void RunSteps::becomeFirst() {
  isFirst_ = true;
  decoded_.drop(decoded_.size());
}

void RunSteps::rewind() {
  if (!std::exchange(begun_, false)) return;
  if (decoder_) decoder_->abandon();
  decoder_.reset();
  output.drop(output.size());
  while (!input.empty()) decoded_.push(input.pop());
  std::swap(input, decoded_);
  place_.pos = 0;
  consumed = produced = 0;
  result = {};
}

bool RunSteps::retry() {
  if (!result.mayRetry || std::exchange(retrying_, true)) return false;
  result.failure = {};
  return true;
}

// If they are spread evenly.
uint64_t RunSteps::headersIn(size_t bytes) const {
  return bytes < input.size() ? headers * bytes / input.size() : headers;
}

uint64_t RunSteps::decoderSize() const { return kDecoderSize + window; }

uint64_t RunSteps::memoryHeld() const {
  // A run that is done has given up its decoder.
  const bool holdsDecoder = begun_ && !isFirst_ && (busy || decoder_);
  return input.size() + decoded_.size() + outputHeld() + (holdsDecoder ? decoderSize() : 0);
}

void RunSteps::count(Tally& tally) const {
  tally.consumed += mostConsumed_;
  tally.produced += mostProduced_;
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
