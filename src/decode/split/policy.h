#pragma once

#include <cstdint>
#include <optional>

#include "base/cpu.h"

namespace zmt::split {

// How far libzstd has come in a frame.
struct Progress {
  uint64_t statedSize = 0;  // or ZSTD_CONTENTSIZE_UNKNOWN
  uint64_t written = 0;
  uint64_t blocks = 0;
};

// When a frame leaves libzstd for the split path. Only tests change the defaults.
struct Policy {
  Path path = bestPath();
  // Split every frame after this many blocks, and read ahead even with no core to spare.
  std::optional<uint64_t> forceAfter;

  // Whether a frame of this size, about to begin, is likely to be split.
  [[nodiscard]] bool expectsSplit(uint64_t statedSize) const;
  // Asked between blocks.
  [[nodiscard]] bool splitsNow(const Progress& progress) const;
};

}  // namespace zmt::split
