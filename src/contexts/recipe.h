#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "contexts/dictionary.h"

namespace zmt {

// How to code: fixed once made, and shared by every frame and thread that follows it.
struct Recipe {
  // Pairs of a ZSTD_cParameter or ZSTD_dParameter and its value.
  std::vector<int32_t> params;
  // Encoding uses the first. Decoding picks by each frame's ID.
  std::vector<std::shared_ptr<Dictionary>> dictionaries;
  // Decoding only: also read the v0.4 to v0.7 formats.
  bool legacy = false;

  [[nodiscard]] int32_t valueOf(int32_t parameter, int32_t fallback = 0) const {
    for (size_t i = 0; i + 1 < params.size(); i += 2) {
      if (params[i] == parameter) fallback = params[i + 1];
    }
    return fallback;
  }
};

}  // namespace zmt
