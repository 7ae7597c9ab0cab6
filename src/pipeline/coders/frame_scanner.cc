#include "pipeline/coders/frame_scanner.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace zmt {
namespace {

constexpr size_t kBlockHeaderSize = 3;
constexpr size_t kChecksumSize = 4;
constexpr size_t kHighRatio = 32;
enum BlockType : uint8_t { kRaw, kRle, kCompressed, kReserved };

}  // namespace

FrameScanner::Found FrameScanner::scan(Input& input) {
  for (;;) {
    if (expects_ == Expects::Nothing) toSkip_ = UINT64_MAX;
    const auto skipped = static_cast<size_t>(std::min<uint64_t>(toSkip_, input.left()));
    input.pos += skipped;
    toSkip_ -= skipped;
    if (toSkip_ == 0 && expects_ == Expects::End) {
      expects_ = Expects::Header;
      return Found::FrameEnd;
    }
    if (input.left() == 0) return Found::Nothing;
    if (expects_ == Expects::Block) {
      readBlock(input);
    } else if (readHeader(input)) {
      return Found::Header;
    }
  }
}

uint64_t FrameScanner::contentBound() const {
  if (header_.frameType == ZSTD_skippableFrame) return 0;
  const bool isStated = header_.frameContentSize != ZSTD_CONTENTSIZE_UNKNOWN;
  return isStated ? header_.frameContentSize : blockBound_;
}

uint64_t FrameScanner::contentGuess() const {
  return header_.frameContentSize == ZSTD_CONTENTSIZE_UNKNOWN ? blockGuess_ : contentBound();
}

// Copies up to `size` bytes of a header, and says how many there now are.
size_t FrameScanner::peek(const Input& input, size_t size) {
  const size_t count = std::min(size - carried_, input.left());
  std::memcpy(head_.data() + carried_, input.here(), count);
  return carried_ + count;
}

bool FrameScanner::readHeader(Input& input) {
  const size_t seen = peek(input, head_.size());
  const size_t missing = ZSTD_getFrameHeader_advanced(&header_, head_.data(), seen, format_);
  if (ZSTD_isError(missing)) expects_ = Expects::Nothing;
  if (missing != 0) {
    input.pos += seen - std::exchange(carried_, seen);
    return false;
  }
  const bool skippable = header_.frameType == ZSTD_skippableFrame;
  const size_t size = skippable ? ZSTD_SKIPPABLEHEADERSIZE : header_.headerSize;
  input.pos += size - std::exchange(carried_, 0);
  expects_ = skippable ? Expects::End : Expects::Block;
  toSkip_ = skippable ? header_.frameContentSize : 0;
  blockBound_ = blockGuess_ = 0;
  ++headers_;
  return true;
}

void FrameScanner::readBlock(Input& input) {
  const size_t seen = peek(input, kBlockHeaderSize);
  input.pos += seen - std::exchange(carried_, seen % kBlockHeaderSize);
  if (seen < kBlockHeaderSize) return;
  ++headers_;

  const uint32_t fields = head_[0] | uint32_t{head_[1]} << 8 | uint32_t{head_[2]} << 16;
  const uint32_t type = fields >> 1 & 3;
  const uint32_t size = fields >> 3;
  blockBound_ += type == kCompressed ? ZSTD_BLOCKSIZE_MAX : size;
  blockGuess_ +=
      type == kCompressed ? std::min<size_t>(kHighRatio * size, ZSTD_BLOCKSIZE_MAX) : size;
  toSkip_ = type == kRle ? 1 : size;
  if (type == kReserved || size > ZSTD_BLOCKSIZE_MAX) {
    expects_ = Expects::Nothing;
  } else if ((fields & 1) != 0) {
    expects_ = Expects::End;
    if (header_.checksumFlag != 0) toSkip_ += kChecksumSize;
  }
}

}  // namespace zmt
