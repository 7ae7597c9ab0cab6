#pragma once

#include <cstdint>
#include <optional>

#include "base/cpu.h"

namespace zmt::split {

// The blocks since a frame began or last changed hands. The older ones count less and less.
struct Recent {
  static constexpr uint64_t kMostBlocks = 256;

  uint64_t blocks = 0;
  uint64_t bytes = 0;  // of content

  void countBlock() {
    if (++blocks < kMostBlocks) return;
    blocks /= 2;
    bytes /= 2;
  }
};

// How far libzstd has come in a frame.
struct Progress {
  uint64_t statedSize = 0;  // or ZSTD_CONTENTSIZE_UNKNOWN
  uint64_t written = 0;
  Recent recent;
};

// When a frame leaves libzstd for our loops, and when it goes back. Both are asked between blocks.
// Only tests change the defaults.
struct Policy {
  Path path = bestPath();
  // Take every frame over after this many blocks, and read ahead even with no core to spare.
  std::optional<uint64_t> forceAfter;
  // With `forceAfter`: hand it back after this many, at least 1, and so on in turn.
  uint64_t forceBackAfter = UINT64_MAX;

  [[nodiscard]] bool takesOver(const Progress& progress) const;
  [[nodiscard]] bool handsBack(const Recent& recent) const;
};

}  // namespace zmt::split
