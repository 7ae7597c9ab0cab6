#pragma once

#include <zstd.h>

#include <cstdint>

#include "base/bytes.h"

namespace zmt::encode {

// All that our encoder is told of a frame.
struct Frame {
  int level = ZSTD_CLEVEL_DEFAULT;
  uint32_t windowLog = 0;
  uint64_t size = ZSTD_CONTENTSIZE_UNKNOWN;
  bool statesSize = true;  // if it is known
  bool hasChecksum = false;
  bool hasMagic = true;

  [[nodiscard]] uint32_t window() const { return uint32_t{1} << windowLog; }
  [[nodiscard]] size_t blockSize() const {
    return window() < ZSTD_BLOCKSIZE_MAX ? window() : ZSTD_BLOCKSIZE_MAX;
  }

  // `out` has room for ZSTD_FRAMEHEADERSIZE_MAX bytes.
  void writeHeader(Output& out) const;
};

}  // namespace zmt::encode
