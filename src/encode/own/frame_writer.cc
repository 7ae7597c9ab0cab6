#include "encode/own/frame_writer.h"

#include <algorithm>

namespace zmt::encode {
namespace {

constexpr size_t kRestingHistory = 16 * KiB;
constexpr size_t kMostRestingHistory = 32 * KiB;
constexpr Failure kWrongSize{Fault::Parameter, "the content is not of the size that was stated"};
constexpr Failure kNoRoom{Fault::Parameter, "a whole frame needs the room of its bound"};

}  // namespace

void FrameWriter::begin(const Frame& frame) {
  frame_ = frame;
  blocks_.begin(/*isFrameStart=*/true);
  history_.reset();
  XXH64_reset(&checksum_, 0);
  indexedFor_ = consumed_ = produced_ = lastBlock_ = 0;
}

FrameWriter::Result FrameWriter::writeWhole(Input& input, Output& output, const StopFlag& stop) {
  if (input.left() != frame_.size) return {kWrongSize};
  const uint8_t* const first = input.here();
  if (frame_.size > 0) {
    blocks_.index(frame_.level, frame_.size, {first, first, first, 0, frame_.window()}, 0, {});
    indexedFor_ = frame_.size;
  }
  do {
    if (stop) return {kStopped};
    const size_t size = std::min(input.left(), frame_.blockSize());
    if (!hasRoom(size, output)) return {kNoRoom};
    const uint64_t forgotten = consumed_ - std::min<uint64_t>(consumed_, frame_.window());
    writeBlock({first + forgotten, input.here(), input.here() + size,
                static_cast<uint32_t>(forgotten), frame_.window()},
               size == input.left(), output);
    input.pos += size;
  } while (input.left() > 0);
  return {{}, true};
}

FrameWriter::Result FrameWriter::write(Input& input, Output& output, ZSTD_EndDirective directive,
                                       const StopFlag& stop) {
  if (!history_) history_.emplace(frame_.window(), frame_.size);
  Result result;
  for (;;) {
    if (stop) return {kStopped};
    const size_t taken = std::min(input.left(), frame_.blockSize() - history_->gathered());
    const size_t size = history_->gathered() + taken;
    const bool isFull = size == frame_.blockSize();
    const bool isLast = directive == ZSTD_e_end && taken == input.left();
    if (frame_.size != ZSTD_CONTENTSIZE_UNKNOWN &&
        (isLast ? consumed_ + size != frame_.size : consumed_ + size > frame_.size)) {
      return {kWrongSize};
    }
    const bool isDue = isFull || isLast || (directive == ZSTD_e_flush && size > 0);
    if (isDue && !hasRoom(size, output)) break;
    history_->append({input.here(), taken}, size == kMaxBlock ? frame_.size : 0);
    input.pos += taken;
    if (!isDue) {
      result.done = directive == ZSTD_e_flush;
      break;
    }

    const Text text = history_->text();
    if (const uint64_t wanted = outlook(text); size > 0 && wanted > indexedFor_) {
      if (!blocks_.index(frame_.level, wanted, text, SIZE_MAX, [&] { return !stop; }))
        return {kStopped};
      indexedFor_ = wanted;
    }
    writeBlock(text, isLast, output);
    history_->advance();
    if ((result.done = isLast)) break;
  }
  blocks_.freeWork();
  return result;
}

void FrameWriter::rest() {
  if (!history_) return;
  blocks_.freeTables();
  indexedFor_ = 0;
  // A message is often the last one with a few changes, and can then be had only from all of that.
  const size_t message = lastBlock_ + lastBlock_ / 16;
  history_->keep(message <= kMostRestingHistory ? std::max(message, kRestingHistory)
                                                : kRestingHistory);
}

// The size that the tables should suit. While a stream comes in short flushes they grow with it,
// four times over at a time, so that it stays small and enters its history again only a few times.
uint64_t FrameWriter::outlook(const Text& text) const {
  const auto seen = static_cast<uint64_t>(text.end - text.base);
  if (text.end - text.start == kMaxBlock || seen > 1 * MiB) return frame_.size;
  uint64_t size = 1 * KiB;
  while (size < seen) size *= 4;
  return std::min(size, frame_.size);
}

// The checksum fits in the block's slack.
bool FrameWriter::hasRoom(size_t content, const Output& output) const {
  return output.left() >=
         BlockWriter::bound(content) + (produced_ == 0 ? ZSTD_FRAMEHEADERSIZE_MAX : 0);
}

void FrameWriter::writeBlock(const Text& text, bool isLast, Output& output) {
  const size_t start = output.pos;
  const auto size = static_cast<size_t>(text.end - text.start);
  if (produced_ == 0) frame_.writeHeader(output);
  if (size == 0) {
    BlockWriter::writeRaw({}, isLast, output);
  } else {
    if (frame_.hasChecksum) XXH64_update(&checksum_, text.start, size);
    blocks_.encode(text, isLast, output);
  }
  if (isLast && frame_.hasChecksum) {
    MEM_writeLE32(output.here(), static_cast<uint32_t>(XXH64_digest(&checksum_)));
    output.pos += ZSTD_FRAMECHECKSUMSIZE;
  }
  lastBlock_ = size;
  consumed_ += size;
  produced_ += output.pos - start;
}

ZSTD_frameProgression FrameWriter::progression() const {
  return {consumed_ + (history_ ? history_->gathered() : 0), consumed_, produced_, produced_, 0, 0};
}

size_t FrameWriter::memoryUsage() const {
  return (indexedFor_ > 0 ? BlockEncoder::memoryFor(frame_.level, indexedFor_, frame_.window())
                          : 0) +
         (history_ ? history_->memoryUsage() : 0);
}

}  // namespace zmt::encode
