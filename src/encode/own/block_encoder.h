#pragma once

#include <functional>
#include <memory>

#include "base/slab.h"
#include "encode/own/cpu/loops.h"
#include "encode/own/finders/far_repeats.h"

namespace zmt::encode {

// Codes one block after another, with a finder and a BlockWriter. Each call may throw
// std::bad_alloc, and has then written nothing.
class BlockEncoder {
 public:
  // Asked between slices of slow work.
  using GoesOn = std::function<bool()>;

  // The bytes of the tables for `size` bytes, and of the memory in which a block is coded.
  static size_t memoryFor(int level, uint64_t size, uint32_t window);

  explicit BlockEncoder(const Loops& loops = bestLoops())
      : loops_(loops), writer_(loops.sequences) {}

  // Starts a frame or, if the decoder's state is not known, a later job of one.
  void begin(bool isFrameStart);

  // Makes new tables that suit `size` bytes in all, and enters the history of `text`: no more of it
  // in full than `worth`. False if it was told not to go on.
  bool index(int level, uint64_t size, const Text& text, size_t worth, const GoesOn& goesOn);

  // Writes the block of `text`, which follows the last one, or the history that was indexed.
  // `out` has the room of BlockWriter::bound.
  void encode(const Text& text, bool isLast, Output& out);

  // Takes the memory that a block of `size` bytes is coded in, which encode otherwise does.
  void reserveWork(size_t size);
  // The next block takes memory to work in again.
  void freeWork() { work_ = {}; }
  // The next block must follow a call of index.
  void freeTables();

 private:
  const Loops& loops_;
  BlockWriter writer_;
  bool isFirstBlock_ = true;
  Search search_{};
  Piece tables_;
  Piece work_;
  std::unique_ptr<Finder> finder_;
  FarRepeats far_;
};

}  // namespace zmt::encode
