#pragma once

#include <array>

#include "base/fault.h"
#include "decode/split/block_queue.h"
#include "decode/split/handover.h"
#include "decode/split/scanner.h"

namespace zmt::split {

// Cuts the rest of a frame, which arrives in any pieces, into blocks. It copies each into the queue
// before it looks inside, so input that changes meanwhile cannot get past a check.
class Reader {
 public:
  Reader(BlockQueue& queue, const Handover& handover, const Tables& handed);

  // Reads up to the end of one block, and gives it if it was queued. Gives null once it needs more
  // input or room in the queue, is at raw bytes that nothing would overlap with, or has stopped.
  Block* read(Input& input);

  // At raw bytes, describes those at hand where they lie in `input`, and passes over them.
  bool borrowRaw(Input& input, Block& block);

  // It will read no more: the frame is over, or damaged after the blocks that were queued.
  [[nodiscard]] bool stopped() const { return stage_ == Stage::Stopped; }
  [[nodiscard]] Failure failure() const { return failure_; }
  [[nodiscard]] uint32_t statedChecksum() const { return checksum_; }
  [[nodiscard]] bool betweenBlocks() const { return stage_ == Stage::Header && gathered_ == 0; }
  [[nodiscard]] const Descriptions& tables() const { return scanner_.current(); }

 private:
  enum class Stage : uint8_t { Header, Raw, Body, Checksum, Stopped };

  [[nodiscard]] size_t bodySize() const { return type_ == Block::Type::Rle ? 1 : size_; }
  bool gather(Input& input, size_t size, uint64_t& number);
  bool readHeader(Input& input);
  Block* readRaw(Input& input);
  Block* readBody(Input& input);
  void passRaw(Input& input, size_t count, Block& block);
  void endBlock();
  void stop(Failure failure);

  BlockQueue& queue_;
  Scanner scanner_;
  const size_t maxBlockSize_;
  const bool endsWithChecksum_;

  Stage stage_ = Stage::Header;
  std::array<uint8_t, 4> field_{};  // a block's header or the checksum, as far as it has come
  size_t gathered_ = 0;
  Block::Type type_ = Block::Type::Raw;
  bool last_ = false;
  size_t size_ = 0;  // from the header; for a raw block, what is left of it
  Output body_;
  uint32_t checksum_ = 0;
  Failure failure_;
};

}  // namespace zmt::split
