#pragma once

#include <array>
#include <cstdint>

#include "encode/own/finders/finder.h"

namespace zmt::encode {

// Remembers a whole window in little memory and time, so that long repeats are found after a
// finder's own tables have forgotten them, or when a job has entered little of its overlap.
//
// One position in 256 is entered. Every 32 KiB, 256 neighbours are looked up, of which one lies
// over an entered position if the content there is a repeat.
class FarRepeats {
 public:
  static constexpr size_t kPeriod = 32 << 10;
  using Hints = std::array<Hint, kMaxBlock / kPeriod + 2>;

  // The entries that it takes to remember `size` bytes. None are needed for a few blocks.
  static size_t entriesFor(size_t size);

  FarRepeats() = default;
  FarRepeats(uint32_t* memory, size_t entries);

  // Enters the positions from `from` to `to`.
  void enter(const Text& text, const uint8_t* from, const uint8_t* to);
  // Looks in the block, which has not been entered yet.
  [[nodiscard]] Hints find(const Text& text) const;

 private:
  Hint probe(const Text& text, const uint8_t* from, const uint8_t* floor) const;

  uint32_t* table_ = nullptr;
  uint32_t shift_ = 0;
};

}  // namespace zmt::encode
