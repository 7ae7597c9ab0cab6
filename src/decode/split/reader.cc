#include "decode/split/reader.h"

#include <algorithm>
#include <cstring>

#include "decode/damage.h"

namespace zmt::split {
namespace {

constexpr size_t kHeaderSize = 3;
constexpr size_t kChecksumSize = 4;
constexpr unsigned kReservedType = 3;

// True once `to` is full.
bool fill(Output& to, Input& from) {
  const size_t count = std::min(to.left(), from.left());
  if (count > 0) std::memcpy(to.here(), from.here(), count);
  to.pos += count;
  from.pos += count;
  return to.left() == 0;
}

}  // namespace

Reader::Reader(BlockQueue& queue, const Handover& handover, const Tables& handed)
    : queue_(queue),
      scanner_(handed, handover.maxBlockSize),
      maxBlockSize_(handover.maxBlockSize),
      endsWithChecksum_(handover.endsWithChecksum) {}

Block* Reader::read(Input& input) {
  if (stage_ == Stage::Header && !readHeader(input)) return nullptr;
  if (stage_ == Stage::Raw) return readRaw(input);
  if (stage_ == Stage::Body) return readBody(input);
  if (uint64_t number = 0; stage_ == Stage::Checksum && gather(input, kChecksumSize, number)) {
    checksum_ = static_cast<uint32_t>(number);
    stop({});
  }
  return nullptr;
}

bool Reader::borrowRaw(Input& input, Block& block) {
  if (stage_ != Stage::Raw || input.left() == 0) return false;
  block.bytes = {input.here(), std::min(size_, input.left())};
  block.sound = true;
  passRaw(input, block.bytes.size, block);
  return true;
}

bool Reader::gather(Input& input, size_t size, uint64_t& number) {
  Output field{field_.data(), size, gathered_};
  gathered_ = fill(field, input) ? 0 : field.pos;
  Input bytes{field_.data(), field.pos};
  return takeNumber(bytes, size, number);
}

bool Reader::readHeader(Input& input) {
  uint64_t header = 0;
  if (!gather(input, kHeaderSize, header)) return false;
  const unsigned type = header >> 1 & 3;
  last_ = (header & 1) != 0;
  size_ = static_cast<size_t>(header >> 3);
  type_ = static_cast<Block::Type>(type);
  if (type == kReservedType || bodySize() > maxBlockSize_) {
    stop(damage());
    return false;
  }
  // As in libzstd's stream decoder, a compressed block of no bytes is an empty one.
  if (size_ == 0 && type_ == Block::Type::Compressed) type_ = Block::Type::Raw;
  stage_ = type_ == Block::Type::Raw && size_ > 0 ? Stage::Raw : Stage::Body;
  return true;
}

// Raw bytes are worth an extra copy only to get at the compressed blocks behind them.
Block* Reader::readRaw(Input& input) {
  if (input.left() == 0 || !queue_.hasCompressed()) return nullptr;
  const Output room = queue_.open(std::min(size_, input.left()));
  if (room.data == nullptr) return nullptr;
  std::memcpy(room.data, input.here(), room.size);
  Block& block = queue_.opened();
  passRaw(input, room.size, block);
  queue_.push();
  return &block;
}

void Reader::passRaw(Input& input, size_t count, Block& block) {
  input.pos += count;
  size_ -= count;
  block.type = Block::Type::Raw;
  block.contentSize = count;
  block.last = last_ && size_ == 0;
  if (size_ == 0) endBlock();
}

Block* Reader::readBody(Input& input) {
  if (body_.data == nullptr) body_ = queue_.open(bodySize());
  if (body_.data == nullptr || !fill(body_, input)) return nullptr;
  body_ = {};
  Block& block = queue_.opened();
  block.type = type_;
  block.last = last_;
  block.contentSize = size_;
  if (type_ == Block::Type::Compressed) {
    if (const auto failure = scanner_.scan(block)) {
      stop(failure);
      return nullptr;
    }
  }
  queue_.push();
  endBlock();
  return &block;
}

void Reader::endBlock() {
  stage_ = !last_ ? Stage::Header : endsWithChecksum_ ? Stage::Checksum : Stage::Stopped;
}

void Reader::stop(Failure failure) {
  failure_ = failure;
  stage_ = Stage::Stopped;
}

}  // namespace zmt::split
