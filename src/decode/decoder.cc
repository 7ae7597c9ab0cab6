#include "decode/decoder.h"

#include <algorithm>
#include <cstring>
#include <exception>
#include <new>
#include <utility>

#include "decode/damage.h"
#include "decode/split/frame.h"

namespace zmt {
namespace {

constexpr size_t kMagicSize = 4;
constexpr size_t kBlockHeaderSize = 3;
// A parameter of our own, in bytes: libzstd's limit on the window can only be a power of two.
constexpr int32_t kMaxWindowSize = 99;

// The legacy version whose magic number starts with these bytes, else 0.
int legacyVersionOf(const uint8_t* head, size_t size) {
  uint32_t magic = head[0] == 0xFD ? 0x1EB52FFD : 0xFD2FB500;
  for (size_t i = 0; i < std::min(size, kMagicSize); ++i) {
    magic = (magic & ~(0xFFU << (8 * i))) | uint32_t{head[i]} << (8 * i);
  }
  return LegacyFrame::versionOf(magic);
}

}  // namespace

Decoder::Decoder(const Recipe& recipe, Mode mode, split::Policy policy)
    : recipe_(recipe), mode_(mode), policy_(policy) {}

Decoder::~Decoder() {
  // A helper may still be reading the window of a split frame, and frees it when it has done.
  if (!context_ || split_) return;
  ZSTD_DCtx_reset(context_->handle, ZSTD_reset_session_and_parameters);
  returnContext(std::move(context_));
}

Decoder::Result Decoder::step(Input& input, Output& output, const StopFlag& stop) noexcept {
  const size_t pauseAt = mode_.inPlace ? output.pos + kStepOutput : SIZE_MAX;
  frameEnded_ = false;
  while (!failure_ && (input.left() > 0 || moreOutput_)) {
    // libzstd counts calls that cannot progress, and fails after a few.
    if (moreOutput_ && output.left() == 0 && !split_) break;
    const bool wasSplit = stage_ == Stage::Split;
    const size_t before = input.pos;
    try {
      failure_ = stop       ? kStopped
                 : wasSplit ? readSplit(input, output, pauseAt, stop)
                            : advance(input, output);
    } catch (const std::exception&) {
      failure_ = kOutOfMemory;
    }
    read_ += input.pos - before;
    if (frameEnded_ && mode_.stopAtFrameEnd) break;
    if (output.pos >= pauseAt || (wasSplit && split_)) break;
  }
  const bool mayRetry = failure_.fault == Fault::Memory && stage_ == Stage::Header;
  const Failure failure = mayRetry ? std::exchange(failure_, {}) : failure_;
  return {failure, position(), frameEnded_, moreOutput_, afterSkippable_, mayRetry};
}

void Decoder::abandon() {
  if (split_) split_->abandon();
}

size_t Decoder::memoryUsage() const {
  return (context_ ? context_->size() : 0) + (split_ ? split::Frame::kMemoryUsage : 0);
}

Failure Decoder::advance(Input& input, Output& output) {
  switch (stage_) {
    case Stage::Header:
      return readHeader(input, output);
    case Stage::Blocks:
      return readBlocks(input, output);
    case Stage::Split:
      break;
    case Stage::Skip: {
      const auto skipped = static_cast<size_t>(std::min<uint64_t>(toSkip_, input.left()));
      input.pos += skipped;
      toSkip_ -= skipped;
      afterSkippable_ = toSkip_ == 0;
      if (afterSkippable_) stage_ = Stage::Header;
      return {};
    }
    case Stage::Legacy: {
      bool ended = false;
      const auto failure = legacy_->decode(input, output, ended);
      moreOutput_ = output.left() == 0;
      if (ended) endFrame();
      return failure;
    }
  }
  return {};
}

Failure Decoder::readHeader(Input& input, Output& output) {
  afterSkippable_ = false;
  if (headTaken_ == 0) frameOffset_ = read_;
  const size_t peeked = std::min(head_.size() - headTaken_, input.left());
  std::memcpy(head_.data() + headTaken_, input.here(), peeked);
  headSeen_ = headTaken_ + peeked;

  const auto format = static_cast<ZSTD_format_e>(recipe_.valueOf(ZSTD_d_format) != 0);
  const int version = format == ZSTD_f_zstd1 ? legacyVersionOf(head_.data(), headSeen_) : 0;
  ZSTD_FrameHeader header{};
  const size_t needed =
      version > 0 ? kMagicSize
                  : ZSTD_getFrameHeader_advanced(&header, head_.data(), headSeen_, format);
  if (const auto failure = failureOf(needed)) return failure;
  if (needed > headSeen_) {
    input.pos += peeked;
    headTaken_ = headSeen_;
    return {};
  }

  if (header.frameType == ZSTD_skippableFrame) {
    toSkip_ = ZSTD_SKIPPABLEHEADERSIZE + header.frameContentSize - std::exchange(headTaken_, 0);
    stage_ = Stage::Skip;
    return {};
  }
  if (const auto failure = version > 0 ? openLegacyFrame(version) : openFrame(header)) {
    return failure;
  }
  if (version > 0) {
    Input magic{head_.data(), kMagicSize};
    input.pos += kMagicSize - std::exchange(headTaken_, 0);
    stage_ = Stage::Legacy;
    return advance(magic, output);
  }
  return beginBlocks(header, input, output);
}

// Takes nothing if it fails.
Failure Decoder::beginBlocks(const ZSTD_FrameHeader& header, Input& input, Output& output) {
  if (headTaken_ == 0 && suitsOneCall(header, output)) {
    if (!callLibzstd(input, input.left(), output)) {
      stage_ = Stage::Blocks;
      return endFrameIfDone();
    }
    // A call that fails does not say what it wrote. Begin again, to give out the sound blocks.
    ZSTD_DCtx_reset(context_->handle, ZSTD_reset_session_only);
  }
  // libzstd gets the header in one piece: it would look for a whole frame in a second part.
  Input head{head_.data(), header.headerSize};
  if (const auto failure = callLibzstd(head, head.size, output)) {
    ZSTD_DCtx_reset(context_->handle, ZSTD_reset_session_only);
    return failure;
  }
  input.pos += header.headerSize - std::exchange(headTaken_, 0);
  stage_ = Stage::Blocks;
  return {};
}

// That is the fastest way through a small frame. But libzstd then checks neither the size of a
// block nor an offset against the window, so the frame must be too small to break either rule.
bool Decoder::suitsOneCall(const ZSTD_FrameHeader& header, const Output& output) const {
  const auto chosen = static_cast<unsigned>(recipe_.valueOf(ZSTD_d_maxBlockSize));
  const size_t maxBlockSize =
      chosen > 0 ? std::min(chosen, header.blockSizeMax) : header.blockSizeMax;
  const uint64_t size = header.frameContentSize;
  return !policy_.forceAfter && size > 0 && size <= std::min(maxBlockSize, output.left());
}

Failure Decoder::openFrame(const ZSTD_FrameHeader& header) {
  if (!context_) {
    if (const auto failure = takeConfiguredContext()) return failure;
  }
  const int windowLog = recipe_.valueOf(ZSTD_d_windowLogMax, ZSTD_WINDOWLOG_LIMIT_DEFAULT);
  const auto exactLimit = static_cast<uint64_t>(recipe_.valueOf(kMaxWindowSize));
  if (header.windowSize > (exactLimit > 0 ? exactLimit : uint64_t{1} << windowLog)) {
    return {Fault::WindowLimit, "", header.windowSize};
  }
  const Dictionary* dictionary = dictionaryFor(header.dictID);
  if (dictionary == nullptr && header.dictID != 0) return {Fault::Dictionary, "", header.dictID};

  progress_ = {header.frameContentSize, 0, {}};
  maySplit_ = mode_.threads > 0;
  return failureOf(ZSTD_DCtx_refDDict(context_->handle,
                                      dictionary != nullptr ? dictionary->forDecoding() : nullptr));
}

Failure Decoder::openLegacyFrame(int version) {
  if (!recipe_.legacy || version < LegacyFrame::kOldestReadable) {
    return {Fault::Legacy, "", static_cast<uint64_t>(version)};
  }
  const Dictionary* dictionary = dictionaryFor(0);
  legacy_.emplace(version, dictionary != nullptr ? dictionary->bytes() : Input{});
  return {};
}

// Each call to libzstd does one thing: it gives out what it holds, or reads a header, a block or
// the checksum. So a call that fails has written nothing sound, and none takes long.
Failure Decoder::readBlocks(Input& input, Output& output) {
  size_t count = moreOutput_ ? 0 : nextInputSize_;
  if (count > 0 && awaitsBlock()) {
    if (split::canHandOver(context_->handle)) {
      if (trySplit(output)) return {};
      split::limitReach(context_->handle, output);
    }
    progress_.recent.countBlock();
  }
  if (count > 0 && ZSTD_nextInputType(context_->handle) == ZSTDnit_block) {
    count -= kBlockHeaderSize;  // libzstd asks for the next header too
  }
  if (const auto failure = callLibzstd(input, std::min(count, input.left()), output))
    return failure;
  return endFrameIfDone();
}

// Changes nothing of ours if it fails.
Failure Decoder::callLibzstd(Input& input, size_t count, Output& output) {
  ZSTD_inBuffer in{input.data, input.pos + count, input.pos};
  ZSTD_outBuffer out{output.data, output.size, output.pos};
  const uint64_t due = progress_.statedSize - progress_.written;
  if (mode_.inPlace && due < output.left()) out.size = out.pos + static_cast<size_t>(due);
  const size_t result = ZSTD_decompressStream(context_->handle, &out, &in);
  if (ZSTD_getErrorCode(result) == ZSTD_error_dstSize_tooSmall) return kWrongSize;
  if (const auto failure = failureOf(result)) return failure;
  if (out.pos - output.pos > due) return kWrongSize;  // libzstd would go on to the frame's end

  nextInputSize_ = result;
  progress_.written += out.pos - output.pos;
  progress_.recent.bytes += out.pos - output.pos;
  input.pos = in.pos;
  output.pos = out.pos;
  moreOutput_ = !mode_.inPlace && output.left() == 0;
  return {};
}

// After a call to libzstd.
Failure Decoder::endFrameIfDone() {
  if (nextInputSize_ != 0) return {};
  const uint64_t stated = progress_.statedSize;
  // libzstd skips this check when the last block is empty.
  if (stated != ZSTD_CONTENTSIZE_UNKNOWN && progress_.written != stated) return kWrongSize;
  endFrame();
  return {};
}

bool Decoder::trySplit(const Output& output) {
  if (!maySplit_ || !policy_.takesOver(progress_)) return false;
  try {
    split_ = split::Frame::takeOver(context_, output,
                                    {mode_.threads, mode_.freshOutput, mode_.discard, policy_});
    if (split_) stage_ = Stage::Split;
  } catch (const std::bad_alloc&) {
    maySplit_ = false;
  }
  return stage_ == Stage::Split;
}

Failure Decoder::readSplit(Input& input, Output& output, size_t pauseAt, const StopFlag& stop) {
  const Failure failure = split_->decode(input, output, pauseAt, stop);
  moreOutput_ = !failure && split_->moreOutput();
  if (!failure && split_->isForLibzstd()) {
    progress_.written = split_->handBack(context_->handle, output);
    progress_.recent = {};
    split_.reset();
    stage_ = Stage::Blocks;
    return {};
  }
  if (!split_->ended()) return failure;
  endFrame();
  return failureOf(ZSTD_DCtx_reset(context_->handle, ZSTD_reset_session_only));
}

Failure Decoder::takeConfiguredContext() {
  context_ = takeContext<DecoderContext>(mode_.inPlace);
  const auto& params = recipe_.params;
  for (size_t i = 0; i + 1 < params.size(); i += 2) {
    if (params[i] == kMaxWindowSize) continue;
    const auto parameter = static_cast<ZSTD_dParameter>(params[i]);
    const auto failure =
        failureOf(ZSTD_DCtx_setParameter(context_->handle, parameter, params[i + 1]));
    if (failure) return failure;
  }
  return failureOf(
      ZSTD_DCtx_setParameter(context_->handle, ZSTD_d_stableOutBuffer, mode_.inPlace ? 1 : 0));
}

// A frame that names no dictionary gets the raw one, or else the only one.
const Dictionary* Decoder::dictionaryFor(uint32_t id) const {
  const auto& all = recipe_.dictionaries;
  for (const auto& dictionary : all) {
    if (dictionary->id() == id) return dictionary.get();
  }
  return id == 0 && all.size() == 1 ? all.front().get() : nullptr;
}

bool Decoder::awaitsBlock() const {
  return nextInputSize_ == kBlockHeaderSize &&
         ZSTD_nextInputType(context_->handle) == ZSTDnit_blockHeader;
}

Decoder::Position Decoder::position() const {
  if (stage_ == Stage::Header && headTaken_ == 0) return Position::BetweenFrames;
  const bool between = split_ ? split_->betweenBlocks() : stage_ == Stage::Blocks && awaitsBlock();
  return between && !failure_ ? Position::BetweenBlocks : Position::InsideBlock;
}

void Decoder::endFrame() {
  split_.reset();
  legacy_.reset();
  stage_ = Stage::Header;
  moreOutput_ = false;
  frameEnded_ = true;
}

}  // namespace zmt
