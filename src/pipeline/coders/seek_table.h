#pragma once

#include <cstring>
#include <vector>

#include "base/slab.h"

namespace zmt {

// Writes the last frame of a seekable archive, as lib/format/seek-table.ts reads it.
class SeekTable {
 public:
  static constexpr uint32_t kMaxFrames = 1U << 27;
  static constexpr uint32_t kChecksumOfNothing = 0x51D8E999;

  explicit SeekTable(bool checksums) : checksums_(checksums) {}

  // False if the table is full.
  bool add(uint64_t compressedSize, uint64_t size, uint32_t checksum) {
    if (count_ == kMaxFrames) return false;
    ++count_;
    append(static_cast<uint32_t>(compressedSize));
    append(static_cast<uint32_t>(size));
    if (checksums_) append(checksum);
    return true;
  }

  Piece finish() {
    append(count_);
    bytes_.push_back(checksums_ ? kHasChecksums : 0);
    append(kFooterMagic);
    write(0, kTableMagic);
    write(4, static_cast<uint32_t>(bytes_.size() - ZSTD_SKIPPABLEHEADERSIZE));
    Piece frame = newSlab(bytes_.size()).cut(bytes_.size());
    std::memcpy(frame.data, bytes_.data(), frame.size);
    return frame;
  }

 private:
  static constexpr uint32_t kTableMagic = ZSTD_MAGIC_SKIPPABLE_START + 0xE;
  static constexpr uint32_t kFooterMagic = 0x8F92EAB1;
  static constexpr uint8_t kHasChecksums = 0x80;

  void write(size_t at, uint32_t value) {
    for (size_t i = 0; i < 4; ++i) bytes_[at + i] = static_cast<uint8_t>(value >> (8 * i));
  }

  void append(uint32_t value) {
    bytes_.resize(bytes_.size() + 4);
    write(bytes_.size() - 4, value);
  }

  const bool checksums_;
  uint32_t count_ = 0;
  std::vector<uint8_t> bytes_ = std::vector<uint8_t>(ZSTD_SKIPPABLEHEADERSIZE);
};

}  // namespace zmt
