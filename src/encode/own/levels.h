#pragma once

#include <cstdint>

#include "encode/own/entropy/block_writer.h"
#include "encode/own/finders/finder.h"

namespace zmt::encode {

// A finder and the form of its tables, which cpu/bodies.h spells out. The number is that of the
// candidates at each position. A patient finder looks one position further. A short one hashes
// fewer bytes, which suits small inputs, and a long one more.
enum class Shape : uint8_t {
  GreedyShort,
  Greedy,
  Lazy3Short,
  Lazy4,
  Lazy5Long,
  Lazy5,
  Lazy5Patient,
  Lazy8Short,
  Lazy10,
  Lazy20,
  Priced10,
  Priced15,
  Priced30,
};

// How to code one level at one size.
struct Search {
  Shape shape;
  Effort effort;
  Care care;
  // Of the history before a job, this much is entered in full.
  uint32_t dense;
};

// Whether the table has this level.
bool hasLevel(int level);

// `size` is all that one set of tables will see: the content and the history before it.
Search searchFor(int level, uint64_t size);

}  // namespace zmt::encode
