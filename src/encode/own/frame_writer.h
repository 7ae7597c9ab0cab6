#pragma once

#include <optional>

#include "base/fault.h"
#include "encode/own/block_encoder.h"
#include "encode/own/frame.h"
#include "encode/own/history.h"

namespace zmt::encode {

// Writes a frame without workers. Each call may throw std::bad_alloc, which ends the frame.
class FrameWriter {
 public:
  struct Result {
    Failure failure;
    bool done = false;  // the flush or end that was asked for is complete
  };

  explicit FrameWriter(const Loops& loops = bestLoops()) : blocks_(loops) {}

  // Starts a frame, with the memory of the last.
  void begin(const Frame& frame);

  // Writes the frame straight from `input`. `output` has the room of ZSTD_compressBound.
  Result writeWhole(Input& input, Output& output, const StopFlag& stop);

  // Takes input, and writes the blocks that are due. It writes a block only if `output` has the
  // room of ZSTD_compressBound for it, and keeps no output back.
  Result write(Input& input, Output& output, ZSTD_EndDirective directive, const StopFlag& stop);

  // Keeps only a little history, and frees the tables. The next block builds them again.
  void rest();

  [[nodiscard]] ZSTD_frameProgression progression() const;
  [[nodiscard]] size_t memoryUsage() const;

 private:
  [[nodiscard]] bool hasRoom(size_t content, const Output& output) const;
  [[nodiscard]] uint64_t outlook(const Text& text) const;
  void writeBlock(const Text& text, bool isLast, Output& output);

  Frame frame_;
  BlockEncoder blocks_;
  std::optional<History> history_;
  XXH64_state_t checksum_;
  uint64_t indexedFor_ = 0;  // the size that the tables suit, or 0 if there are none
  uint64_t consumed_ = 0;
  uint64_t produced_ = 0;
  size_t lastBlock_ = 0;  // the size of its content
};

}  // namespace zmt::encode
