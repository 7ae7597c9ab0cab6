#pragma once

#include "base/fault.h"
#include "decode/split/block.h"

namespace zmt::split {

// The first stage, in order. Finds the sections of each compressed block and the tables that it
// uses, which takes a few bytes of it, and leaves it needing nothing from any other block.
class Scanner {
 public:
  Scanner(const Tables& handed, size_t maxBlockSize);

  // On success, every section lies within `block.bytes`, and every count within a block's limits.
  Failure scan(Block& block);

  // The tables that the next block may repeat.
  [[nodiscard]] const Descriptions& current() const { return current_; }

 private:
  Failure scanLiterals(Input& input, Block& block);
  bool scanSequences(Input& input, Block& block);
  bool scanTable(Input& input, Code code, unsigned mode);

  const size_t maxBlockSize_;
  Descriptions current_{};
  TableId nextId_ = kFirstDescribed;
};

// Takes a little-endian number of up to 8 bytes. False if `input` is too short.
bool takeNumber(Input& input, size_t size, uint64_t& number);

}  // namespace zmt::split
