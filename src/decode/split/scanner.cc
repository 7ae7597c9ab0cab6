// The layout is that of RFC 8878, sections 3.1.1.3.1 and 3.1.1.3.2.

#include "decode/split/scanner.h"

#include "decode/damage.h"

namespace zmt::split {
namespace {

enum LiteralsMode : uint8_t { kRawLiterals, kRleLiterals, kNewTree, kTreeless };
enum TableMode : uint8_t { kPredefinedMode, kRleMode, kCountsMode, kRepeatMode };

constexpr size_t kMinBlockSize = 2;
constexpr size_t kMinForFourStreams = 6;

bool takeSection(Input& input, uint64_t size, Input& section) {
  if (size > input.left()) return false;
  section = {input.here(), static_cast<size_t>(size)};
  input.pos += section.size;
  return true;
}

bool takePlainLiterals(Input& input, bool rle, unsigned format, Block& block) {
  const size_t headerSize = format == 1 ? 2 : format == 3 ? 3 : 1;
  uint64_t header = 0;
  if (!takeNumber(input, headerSize, header)) return false;
  block.literalsType = rle ? Block::Literals::Rle : Block::Literals::Raw;
  block.literalCount = static_cast<size_t>(header >> (headerSize == 1 ? 3 : 4));
  return takeSection(input, rle ? 1 : block.literalCount, block.literalsSource);
}

bool takeCodedLiterals(Input& input, unsigned format, Block& block) {
  const unsigned headerSize = format < 2 ? 3 : format + 2;
  const unsigned sizeBits = 4 * headerSize - 2;
  uint64_t header = 0;
  if (!takeNumber(input, headerSize, header)) return false;
  block.literalsType = format == 0 ? Block::Literals::OneStream : Block::Literals::FourStreams;
  block.literalCount = static_cast<size_t>(header >> 4 & ((1U << sizeBits) - 1));
  if (format != 0 && block.literalCount < kMinForFourStreams) return false;
  return takeSection(input, header >> (4 + sizeBits), block.literalsSource);
}

bool takeSequenceCount(Input& input, size_t& count) {
  uint64_t first = 0;
  uint64_t rest = 0;
  if (!takeNumber(input, 1, first)) return false;
  if (!takeNumber(input, first < 128 ? 0 : first < 255 ? 1 : 2, rest)) return false;
  const uint64_t high = first < 128 ? first : (first - 128) << 8;
  count = static_cast<size_t>(high + rest);
  return true;
}

}  // namespace

bool takeNumber(Input& input, size_t size, uint64_t& number) {
  if (size > input.left()) return false;
  number = 0;
  for (size_t i = 0; i < size; ++i) number |= uint64_t{input.data[input.pos++]} << (8 * i);
  return true;
}

Scanner::Scanner(const Tables& handed, size_t maxBlockSize) : maxBlockSize_(maxBlockSize) {
  current_.huffman.id = handed.huffman.id;
  for (const Code code : kCodes) current_.fse[code].id = handed.fse[code].id;
}

Failure Scanner::scan(Block& block) {
  Input input = block.bytes;
  if (input.size < kMinBlockSize) return damage();
  if (const auto failure = scanLiterals(input, block)) return failure;
  if (!scanSequences(input, block)) return damage();
  block.descriptions = current_;
  return {};
}

Failure Scanner::scanLiterals(Input& input, Block& block) {
  const unsigned mode = *input.here() & 3;
  const unsigned format = *input.here() >> 2 & 3;
  if (mode == kTreeless && current_.huffman.id == kNoTable) {
    return damage(ZSTD_error_dictionary_corrupted);
  }
  const bool whole = mode < kNewTree ? takePlainLiterals(input, mode == kRleLiterals, format, block)
                                     : takeCodedLiterals(input, format, block);
  if (!whole || block.literalCount > maxBlockSize_) return damage();
  if (mode != kNewTree) return {};
  const bool read =
      current_.huffman.read(block.literalsSource, nextId_++, block.literalCount, format != 0);
  return read ? Failure{} : damage();
}

bool Scanner::scanSequences(Input& input, Block& block) {
  if (!takeSequenceCount(input, block.sequenceCount)) return false;
  if (block.sequenceCount == 0) return input.left() == 0;
  if (block.sequenceCount > maxBlockSize_ / kMinMatch) return false;

  uint64_t modes = 0;
  if (!takeNumber(input, 1, modes) || (modes & 3) != 0) return false;
  for (const Code code : kCodes) {
    if (!scanTable(input, code, modes >> (6 - 2 * code) & 3)) return false;
  }
  block.bitstream = {input.here(), input.left()};
  // The last byte holds the mark at which reading starts.
  return input.left() > 0 && input.data[input.size - 1] != 0;
}

bool Scanner::scanTable(Input& input, Code code, unsigned mode) {
  FseDescription& description = current_.fse[code];
  switch (mode) {
    case kPredefinedMode:
      description.id = kPredefined;
      return true;
    case kRleMode:
      return description.readSingle(input, nextId_++, code);
    case kCountsMode:
      return description.readCounts(input, nextId_++, code);
    default:
      return description.id != kNoTable;
  }
}

}  // namespace zmt::split
