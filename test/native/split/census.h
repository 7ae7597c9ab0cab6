#pragma once

// Notes which features of the format sound frames use, so that a test can show what it has covered.

#include <set>

#include "samples.h"

namespace zmt::test {

class Census {
 public:
  // Gives where each block ends in the frame.
  std::vector<size_t> count(const Sample& sample) {
    ZSTD_FrameHeader header{};
    ZSTD_getFrameHeader_advanced(&header, sample.frame.data(), sample.frame.size(),
                                 static_cast<ZSTD_format_e>(sample.recipe.valueOf(ZSTD_d_format)));
    note("dictionary kind", sample.dictionaryKind);
    note("states its size", header.frameContentSize != ZSTD_CONTENTSIZE_UNKNOWN ? 1 : 0);
    if (header.windowSize == 1024) note("smallest window", 0);

    std::vector<size_t> ends;
    for (size_t at = header.headerSize, last = 0; last == 0; ends.push_back(at)) {
      const uint64_t word = number(&sample.frame[at], 3);
      const size_t type = word >> 1 & 3;
      last = word & 1;
      note("block type", type);
      if (word >> 3 < 2) note("block of bytes", word >> 3);
      if (type == 2) countCompressed(&sample.frame[at + 3]);
      at += 3 + (type == 1 ? 1 : word >> 3);
    }
    return ends;
  }

  void checkComplete() const {
    const std::vector<std::pair<std::string, size_t>> kinds{
        {"dictionary kind", 4}, {"states its size", 2}, {"smallest window", 1}, {"block type", 3},
        {"block of bytes", 2},  {"literals mode", 4},   {"literals format", 4}, {"no sequences", 1},
        {"table 0 mode", 4},    {"table 1 mode", 4},    {"table 2 mode", 4}};
    for (const auto& [name, count] : kinds) {
      for (size_t value = 0; value < count; ++value) {
        const auto what = "some frame has " + name + " " + std::to_string(value);
        check(seen_.count({name, value}) > 0, what.c_str());
      }
    }
  }

 private:
  static uint64_t number(const uint8_t* bytes, size_t size) {
    uint64_t value = 0;
    while (size-- > 0) value = value << 8 | bytes[size];
    return value;
  }

  void note(const std::string& name, size_t value) { seen_.emplace(name, value); }

  void countCompressed(const uint8_t* at) {
    const unsigned mode = *at & 3;
    const unsigned format = *at >> 2 & 3;
    note("literals mode", mode);
    if (mode < 2) {
      const size_t size = std::array{1, 2, 1, 3}[format];
      at += size + (mode == 1 ? 1 : number(at, size) >> (size == 1 ? 3 : 4));
    } else {
      note("literals format", format);
      const size_t size = std::array{3, 3, 4, 5}[format];
      at += size + (number(at, size) >> std::array{14, 14, 18, 22}[format]);
    }
    if (*at == 0) return note("no sequences", 0);
    const unsigned modes = at[*at < 128 ? 1 : *at < 255 ? 2 : 3];
    for (int i = 0; i < 3; ++i)
      note("table " + std::to_string(i) + " mode", modes >> (6 - 2 * i) & 3);
  }

  std::set<std::pair<std::string, size_t>> seen_;
};

}  // namespace zmt::test
