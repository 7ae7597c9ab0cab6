#include "decode/split/frame.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "decode/damage.h"
#include "decode/split/copy.h"

namespace zmt::split {
namespace {

// A smaller window is soon filled, and is likely to be warm from an earlier frame.
constexpr size_t kFreshWindow = size_t{16} << 20;

FreshPages freshPagesOf(const Handover& handover, bool inPlace, bool freshOutput) {
  Output lap = handover.window.lap;
  const bool isFirstLap = handover.window.written == lap.pos;
  const bool fresh = inPlace ? freshOutput : isFirstLap && lap.size > kFreshWindow;
  if (handover.contentLeft < lap.left()) lap.size = lap.pos + handover.contentLeft;
  return fresh ? FreshPages(lap) : FreshPages();
}

}  // namespace

std::unique_ptr<Frame> Frame::takeOver(const std::shared_ptr<DecoderContext>& context,
                                       Output output, const Options& options) {
  auto workspace = Workspace::take();
  if (!workspace) return nullptr;
  const Handover handover = handOver(context->handle, output, workspace->handed);
  const bool inPlace = context->shape;
  return std::unique_ptr<Frame>(
      new Frame(std::move(workspace), handover, inPlace ? nullptr : context, options));
}

Frame::Frame(Workspace::Lease workspace, const Handover& handover,
             std::shared_ptr<void> windowOwner, const Options& options)
    : options_(options),
      inPlace_(!windowOwner),
      maxBlockSize_(handover.maxBlockSize),
      workspace_(*workspace),
      queue_(workspace->queue),
      reader_(queue_, handover, workspace->handed),
      window_(handover.window),
      repeats_(handover.repeats),
      contentLeft_(handover.contentLeft),
      crew_(std::make_shared<Crew>(
          Crew::Setup{std::move(workspace), std::move(windowOwner), window_.size, handover.checksum,
                      freshPagesOf(handover, inPlace_, options.freshOutput), options.threads,
                      options.policy.path})) {}

Failure Frame::decode(Input& input, Output& output, size_t pauseAt, const StopFlag& stop) {
  crew_->beginStep();
  const Failure failure = run(input, output, pauseAt, stop);
  crew_->endStep();
  return failure;
}

Failure Frame::run(Input& input, Output& output, size_t pauseAt, const StopFlag& stop) {
  const bool draining = input.left() == 0;
  for (;;) {
    send(output);
    if (stop) return kStopped;
    readAhead(input);
    if (unsent_.left() > 0) return {};
    if (queue_.size() == 0 && reader_.stopped()) return finish();
    if (isForLibzstd()) return {};
    // In place, no more room will come: what follows a full output is empty or is damage.
    const bool full = output.left() == 0;
    if (full ? !inPlace_ : output.pos >= pauseAt) return {};

    if (queue_.size() == 0) {
      Block raw;
      if (!reader_.borrowRaw(input, raw)) return {};
      if (const auto failure = write(raw)) return failure;
      continue;
    }
    const Block& block = queue_.front();
    const bool wantsInput = !draining && !full && input.left() == 0 && !reader_.stopped();
    if (wantsInput && !block.ready && worksAhead()) return {};
    crew_->awaitReady(block);
    if (const auto failure = write(block)) return failure;
    queue_.pop();
  }
}

// Alone, it is faster to take one block at a time through all the stages, while it is in the cache.
bool Frame::worksAhead() const { return options_.policy.forceAfter || crew_->hasHelp(); }

bool Frame::stopsReading() const {
  return options_.policy.handsBack(recent_) && reader_.betweenBlocks();
}

void Frame::readAhead(Input& input) {
  while ((queue_.size() == 0 || worksAhead()) && !stopsReading()) {
    Block* const block = reader_.read(input);
    if (block == nullptr) return;
    if (block->type == Block::Type::Compressed) crew_->submit(*block);
  }
}

Failure Frame::write(const Block& block) {
  const size_t size = block.contentSize;
  if (!block.sound || size > maxBlockSize_) return damage();
  if (contentLeft_ != ZSTD_CONTENTSIZE_UNKNOWN) {
    // After a last block of no bytes, libzstd compares the checksum before the size.
    const bool completes = block.last && block.bytes.size > 0;
    if (completes ? size != contentLeft_ : size > contentLeft_) return kWrongSize;
    contentLeft_ -= size;
  }
  if (!window_.makeRoom(size)) return kWrongSize;
  crew_->beforeWriting(window_.lap.pos + size);
  if (!copyBlock(block, window_, repeats_, options_.policy.path)) return damage();
  unsent_ = {window_.lap.here(), size};
  window_.advance(size);
  recent_.bytes += size;
  recent_.countBlock();
  crew_->afterWriting(unsent_);
  return {};
}

void Frame::send(Output& output) {
  const size_t count = std::min(unsent_.left(), output.left());
  if (count > 0 && !inPlace_ && !options_.discard) {
    std::memcpy(output.here(), unsent_.here(), count);
  }
  unsent_.pos += count;
  output.pos += count;
}

Failure Frame::finish() {
  if (const auto failure = reader_.failure()) return failure;
  const auto checksum = crew_->finish();
  if (checksum && checksum->value() != reader_.statedChecksum()) {
    return damage(ZSTD_error_checksum_wrong);
  }
  if (contentLeft_ != ZSTD_CONTENTSIZE_UNKNOWN && contentLeft_ != 0) return kWrongSize;
  ended_ = true;
  return {};
}

uint64_t Frame::handBack(ZSTD_DCtx* context, Output output) {
  const auto checksum = crew_->finish();
  // Each of these has served a sound block already, so it can be built.
  Tables& tables = workspace_.tables[0];
  tables.prepare(reader_.tables().fse, workspace_.handed);
  tables.prepare(reader_.tables().huffman, workspace_.handed);
  split::handBack(context, output, {window_, repeats_, tables, checksum});
  return window_.written;
}

}  // namespace zmt::split
