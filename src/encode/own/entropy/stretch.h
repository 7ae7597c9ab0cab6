#pragma once

#include <cstdint>

#include "encode/own/entropy/codes.h"

namespace zmt::encode {

// Content that ends with a match or with the input. One or more stretches make a block.
struct Stretch {
  Counts counts;
  uint32_t sequences;
  uint32_t literals;
  uint32_t size;
  Repeats repeats;  // at its end
};

// Joins neighbours that are cheaper as one block than as two, if a block costs `toll` bytes beside
// its tables. Gives how many are left, which come first.
size_t joinAlike(Stretch* stretches, size_t count, uint32_t toll);

inline constexpr size_t kMostStretches = 64;

}  // namespace zmt::encode
