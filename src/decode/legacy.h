#pragma once

#include <memory>

#include "base/bytes.h"
#include "base/fault.h"

namespace zmt {

// One frame in a format from before zstd 1.0. These decoders are not hardened against crafted
// input. libzstd's own decoder is built without them, so this class is the only way to reach them.
class LegacyFrame {
 public:
  static constexpr int kOldestReadable = 4;

  // 1 to 7 for the magic number of v0.1 to v0.7, else 0.
  static int versionOf(uint32_t magic);

  // `version` is 4 to 7. `dictionary` may be empty, and must outlive this. Throws std::bad_alloc.
  LegacyFrame(int version, Input dictionary);

  // Decodes at most one block. Sets `ended` once the frame's last byte has been written.
  Failure decode(Input& input, Output& output, bool& ended);

 private:
  struct Codec;

  Failure call(Input& input, Output& output, bool& ended);

  const Codec& codec_;
  std::unique_ptr<void, void (*)(void*)> context_;
  bool refused_ = false;
  bool holdsOutput_ = false;
};

}  // namespace zmt
