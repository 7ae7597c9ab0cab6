#pragma once

#include <zstd.h>

#include <array>

#include "base/bytes.h"

namespace zmt {

// Finds where frames end by walking their block headers, over input that is cut anywhere. It
// decodes nothing, so a frame that it passes may still be damaged. From bytes that are no frame on,
// it finds nothing more, and leaves it to the decoder to say what they are.
class FrameScanner {
 public:
  enum class Found : uint8_t { Nothing, Header, FrameEnd };

  explicit FrameScanner(ZSTD_format_e format) : format_(format) {}

  // Reads on to the next thing found, or to the end of the input.
  Found scan(Input& input);

  // Of the current or just ended frame.
  [[nodiscard]] const ZSTD_FrameHeader& header() const { return header_; }
  // Its stated size, or else the most that its blocks so far could hold.
  [[nodiscard]] uint64_t contentBound() const;
  // Its stated size, or else about what its blocks so far do hold.
  [[nodiscard]] uint64_t contentGuess() const;
  // How many frames and blocks it has come to.
  [[nodiscard]] uint64_t headers() const { return headers_; }

 private:
  enum class Expects : uint8_t { Header, Block, End, Nothing };

  size_t peek(const Input& input, size_t size);
  bool readHeader(Input& input);
  void readBlock(Input& input);

  const ZSTD_format_e format_;
  Expects expects_ = Expects::Header;
  ZSTD_FrameHeader header_{};
  uint64_t blockBound_ = 0;
  uint64_t blockGuess_ = 0;
  uint64_t headers_ = 0;
  uint64_t toSkip_ = 0;
  // The header that is being read, of which `carried_` bytes came with earlier input.
  std::array<uint8_t, ZSTD_FRAMEHEADERSIZE_MAX> head_{};
  size_t carried_ = 0;
};

}  // namespace zmt
