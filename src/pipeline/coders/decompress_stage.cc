#include "pipeline/coders/decompress_stage.h"

#include <algorithm>
#include <utility>

namespace zmt {
namespace {

using Reader = Outlet::Reader;

// Frames with up to this much content decode fully in parallel; larger ones in part.
constexpr size_t kParallelFrame = 32 * MiB;
// Small frames share a decoder until their content is about this much. A decoder with a large
// window is slow to set up and may not be kept warm, so it takes more to be worth another.
constexpr uint64_t kLeastRun = 512 * KiB;
constexpr uint64_t kLeastRunWithLargeWindow = 8 * MiB;
// What may wait for a file that is being written.
constexpr size_t kAheadOfFile = 16 * MiB;
// A run is given this much input at a time, which also bounds the scanning done under the lock.
constexpr size_t kInputSlice = 1 * MiB;
// Output that is passed on at once should still be in the core's cache then.
constexpr size_t kWarmOutput = 512 * KiB;
// Less is copied by the reader, since a loan would make a short step look long.
constexpr size_t kWorthLending = 32 * KiB;
// What every job may hold, whatever is left of the budget.
constexpr size_t kFreeBytes = 3 * kInputSlice;
constexpr Failure kChanged{Fault::Corrupt, "it changed while it was read"};

uint64_t saturatedSum(uint64_t a, uint64_t b) { return a + std::min(b, UINT64_MAX - a); }

}  // namespace

DecompressStage::DecompressStage(Plan plan)
    : plan_(std::move(plan)),
      scanner_(static_cast<ZSTD_format_e>(plan_.recipe.valueOf(ZSTD_d_format) != 0)) {}

void DecompressStage::advance(Flow& flow) {
  if (flow.outlet.ended || !leading_.find(flow, plan_.recipe)) return;
  if (!copeWithoutMemory(flow)) return;
  do {
    takeInput(flow);
  } while (retireRuns(flow));

  if (!flow.outlet.ended && !runs_.empty()) {
    stepFirst(flow);
    stepOthers(flow);
  }
  const unsigned busy = busyRuns();
  share_.setActive(busy > 0);
  mayHold(flow, 0);

  Inlet& inlet = flow.inlet;
  const bool isDry = runs_.empty() || (runs_.size() == 1 && runs_.front().input.empty());
  const bool hasIdleCore = worthReadingAhead_ && busy < share_.cores(plan_.threads);
  if (inlet.bytes.empty() && (isDry || hasIdleCore) && flow.outlet.hasRoom()) {
    inlet.allowance.coderWaits();
  }
}

void DecompressStage::takeInput(Flow& flow) {
  Inlet& inlet = flow.inlet;
  size_t buffered = 0;
  for (const RunSteps& run : runs_) buffered += run.input.size();
  // Only a frame's end shows where the next begins, so reaching that means holding the frame.
  const size_t limit = kInputSlice + (worthReadingAhead_ ? aheadLimit(kParallelFrame / 2) : 0);

  while (!inlet.bytes.empty() && !refusal_ && buffered < limit) {
    const bool isOpen = !runs_.empty() && !runs_.back().closed;
    if (!isOpen && runs_.size() >= 2 * size_t{share_.cores(plan_.threads)}) break;
    if (buffered >= kInputSlice && !mayHold(flow, kInputSlice)) break;
    RunSteps& run = isOpen ? runs_.back() : openRun(flow);
    Input input = inlet.bytes.front(kInputSlice).input();
    const uint64_t headers = scanner_.headers();
    scan(run, input);
    run.headers += scanner_.headers() - headers;
    run.input.push(inlet.bytes.pop(input.pos));
    buffered += input.pos;
  }
  if (inlet.bytes.empty() && inlet.mark == Mark::End && !runs_.empty()) runs_.back().closed = true;
}

RunSteps& DecompressStage::openRun(Flow& flow) {
  Decoder::Mode mode;
  mode.inPlace = plan_.place.has_value();
  mode.stopAtFrameEnd = plan_.oneFrame;
  mode.threads = plan_.threads;
  mode.freshOutput = plan_.placeIsFresh;
  mode.discard = flow.outlet.reader == Reader::Nobody;
  Output place;
  if (plan_.place) {
    const auto start = static_cast<size_t>(stated_);
    place = {plan_.place->data + start, plan_.place->size - start};
  }
  RunSteps& run = runs_.emplace_back(plan_.recipe, mode, place);
  if (runs_.size() == 1) run.becomeFirst();
  run.offset = flow.inlet.total - flow.inlet.bytes.size();
  run.contentBefore = contentBound_;
  return run;
}

// Moves `input` on to its end, or to where the run does.
void DecompressStage::scan(RunSteps& run, Input& input) {
  if (plan_.oneFrame) input.pos = input.size;
  while (!plan_.oneFrame && !run.closed) {
    const auto found = scanner_.scan(input);
    if (found == FrameScanner::Found::Nothing) return;
    if (found == FrameScanner::Found::Header) {
      frameBegins(run);
      continue;
    }
    sawFrameEnd_ = true;
    contentBound_ = saturatedSum(contentBound_, scanner_.contentBound());
    run.contentGuess = saturatedSum(run.contentGuess, scanner_.contentGuess());
    const uint64_t least = std::clamp(run.window / 4, kLeastRun, kLeastRunWithLargeWindow);
    run.closed = plan_.threads > 1 && !memoryIsShort_ && run.contentGuess >= least;
  }
}

void DecompressStage::frameBegins(RunSteps& run) {
  const ZSTD_FrameHeader& header = scanner_.header();
  if (header.frameType == ZSTD_skippableFrame) return;
  const bool isStated = header.frameContentSize != ZSTD_CONTENTSIZE_UNKNOWN;
  if (isStated) stated_ = saturatedSum(stated_, header.frameContentSize);

  if (plan_.place) {
    worthReadingAhead_ = stated_ < plan_.place->size;
    if (!isStated || stated_ > plan_.place->size) refusal_ = kChanged;
  } else {
    const auto window =
        std::min<uint64_t>({header.windowSize, header.frameContentSize, UINT32_MAX});
    run.window = std::max(run.window, window);
    worthReadingAhead_ = isStated ? header.frameContentSize <= kParallelFrame : sawFrameEnd_;
    if (stated_ > plan_.maxOutputSize) refusal_ = {Fault::OutputLimit, "", stated_};
  }
  if (memoryIsShort_) worthReadingAhead_ = false;
  // The decoder still gets the header, in which it may find a better reason.
  if (refusal_) run.closed = true;
}

// Once a run has found no memory, the job goes on as one worker would: the runs ahead free what
// they hold, and the first tries again. False until it can.
bool DecompressStage::copeWithoutMemory(Flow& flow) {
  const auto lacksMemory = [](const RunSteps& run) { return run.lacksMemory(); };
  memoryIsShort_ = memoryIsShort_ || std::any_of(runs_.begin(), runs_.end(), lacksMemory);
  if (!memoryIsShort_ || runs_.empty()) return true;
  rewindOthers();
  RunSteps& first = runs_.front();
  if (!first.lacksMemory()) return true;
  if (busyRuns() > 0) return false;
  if (!first.retry()) flow.fail(first.result.failure);
  return !flow.stop;
}

void DecompressStage::rewindOthers() {
  for (RunSteps& run : runs_) {
    if (&run != &runs_.front() && !run.busy) run.rewind();
  }
}

// Gives out the first run's output, and says whether that run is done and another may take its
// place.
bool DecompressStage::retireRuns(Flow& flow) {
  Outlet& outlet = flow.outlet;
  if (runs_.empty()) {
    const bool atEnd = flow.inlet.mark == Mark::End && flow.inlet.bytes.empty();
    if (refusal_ || atEnd) outlet.end(failureAtEnd(flow.inlet));
    return false;
  }
  RunSteps& run = runs_.front();
  outlet.pull(run.output);
  if (run.busy || !run.output.empty()) return false;
  if (run.result.failure) {
    outlet.end(run.result.failure);
  } else if (run.starved() && run.closed) {
    if (run.result.position == Decoder::Position::BetweenFrames) {
      past_.consumed += run.consumed;
      past_.produced += run.produced;
      runs_.pop_front();
      if (!runs_.empty()) runs_.front().becomeFirst();
      return true;
    }
    const Failure truncated{Fault::Truncated, "", run.offset + run.consumed};
    outlet.end(refusal_ && runs_.size() == 1 ? refusal_ : truncated);
  }
  return false;
}

Failure DecompressStage::failureAtEnd(const Inlet& inlet) const {
  if (refusal_) return refusal_;
  if (inlet.total == 0) return {Fault::Truncated};
  if (plan_.place && past_.produced != plan_.place->size) return kChanged;
  return {};
}

void DecompressStage::stepFirst(Flow& flow) {
  RunSteps& run = runs_.front();
  Outlet& outlet = flow.outlet;
  if (!run.canStep() || isPaused() || !run.output.empty() || !outlet.hasRoom()) return;

  size_t size = run.appetite(outlet.reader == Reader::Collector ? kLargeSlab : kWarmOutput);
  const bool suitsLoan = size >= kWorthLending && outlet.loansSuffice();
  // Once what waits has been copied into the loans, steps can write there themselves.
  if (suitsLoan && !outlet.bytes.empty()) return;
  const bool intoLoan = suitsLoan && outlet.vacancy().size > 0;
  if (intoLoan) size = std::min(outlet.vacancy().size, kLargeSlab);

  // One byte over the limit is enough to know that it is passed.
  const uint64_t limit = plan_.maxOutputSize - past_.produced;
  const uint64_t most = std::min(saturatedSum(limit, 1), quota_ - past_.produced) - run.produced;
  run.step(flow, static_cast<size_t>(std::min<uint64_t>(size, most)), intoLoan, limit);
}

void DecompressStage::stepOthers(Flow& flow) {
  const Outlet& outlet = flow.outlet;
  if (runs_.size() < 2 || memoryIsShort_ || runs_.front().result.failure) return;
  size_t most = aheadLimit(kParallelFrame);
  // A reader that is behind gains nothing from more cores. But a file is behind whenever it has
  // just been given a whole frame, and the next ones should be ready when it has written that.
  if (outlet.reader != Reader::Collector && outlet.held() > outlet.allowance.size() / 2) {
    if (outlet.reader != Reader::File) return;
    most = std::min(most, kAheadOfFile);
  }

  const unsigned cores = share_.cores(plan_.threads);
  unsigned busy = busyRuns();
  size_t held = 0;
  for (const RunSteps& run : runs_) held += run.outputHeld();
  for (auto run = std::next(runs_.begin()); run != runs_.end() && busy < cores; ++run) {
    if (run->result.failure) return;
    if (!run->canStep()) continue;
    size_t size = 0;
    if (!plan_.place) {
      // Where it might pass the limit, a run waits until it is first and knows.
      const uint64_t reached = saturatedSum(run->contentBefore, run->produced);
      if (reached >= plan_.maxOutputSize) return;
      size = run->appetite(
          static_cast<size_t>(std::min<uint64_t>(plan_.maxOutputSize - reached, kLargeSlab)));
      if (held + size > most) return;
    }
    if (!mayHold(flow, size + run->memoryToBegin())) return;
    run->step(flow, size, false, UINT64_MAX);
    held += size;
    ++busy;
  }
}

// Whether the budget allows the runs this many more bytes. If not, it is charged for none of them.
bool DecompressStage::mayHold(const Flow& flow, uint64_t bytes) {
  const auto charge = [&](uint64_t total) {
    const auto needed =
        static_cast<size_t>(std::clamp<uint64_t>(total, kFreeBytes, SIZE_MAX) - kFreeBytes);
    return grant_.resize(needed, flow.outlet.reach()) == needed;
  };
  uint64_t held = 0;
  for (const RunSteps& run : runs_) held += run.memoryHeld();
  if (charge(held + bytes)) return true;
  charge(held);
  return false;
}

// Reading ahead grows with what has been given out, so a job that is short or unread holds little.
size_t DecompressStage::aheadLimit(size_t perCore) const {
  const uint64_t given = past_.produced + (runs_.empty() ? 0 : runs_.front().produced);
  const uint64_t most = uint64_t{share_.cores(plan_.threads) - 1} * perCore;
  return static_cast<size_t>(std::min(most, 2 * (kLargeSlab + given)));
}

bool DecompressStage::isPaused() const {
  if (runs_.empty()) return false;
  const RunSteps& run = runs_.front();
  return past_.produced + run.produced >= quota_ || (plan_.oneFrame && run.result.frameEnded);
}

unsigned DecompressStage::busyRuns() const {
  const auto isBusy = [](const RunSteps& run) { return run.busy; };
  return static_cast<unsigned>(std::count_if(runs_.begin(), runs_.end(), isBusy));
}

Tally DecompressStage::tally(const Flow& flow) const {
  Tally tally = past_;
  bool holdsOutput = leading_.busy();
  // Input that waits for the rest of a dictionary is as good as taken.
  const bool awaitsDictionary = flow.inlet.needed > 0 && !flow.inlet.bytes.empty();
  tally.hasMore = !flow.inlet.bytes.empty() && !awaitsDictionary;
  if (awaitsDictionary) tally.position = static_cast<uint8_t>(Decoder::Position::InsideBlock);
  for (const RunSteps& run : runs_) {
    run.count(tally);
    tally.hasMore = tally.hasMore || !run.starved();
    holdsOutput = holdsOutput || run.busy || !run.output.empty();
  }
  if (!runs_.empty()) runs_.front().describe(tally);
  tally.caughtUp = !holdsOutput && (!tally.hasMore || isPaused());
  return tally;
}

std::vector<Piece> DecompressStage::unread(const Flow& flow) const {
  auto pieces = runs_.empty() ? std::vector<Piece>{} : runs_.front().input.peek(SIZE_MAX);
  for (Piece& piece : flow.inlet.bytes.peek(SIZE_MAX)) pieces.push_back(std::move(piece));
  return pieces;
}

}  // namespace zmt
