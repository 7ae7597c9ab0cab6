#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "encode/own/entropy/codes.h"

namespace zmt::encode {

// How an FSE table divides its 2 ** log states among the symbols. With no symbols, there is none.
struct Shares {
  std::array<int16_t, Counts::kLengths> of{};
  uint8_t symbols = 0;
  uint8_t log = 0;
};

// The three tables with which a block's sequences are coded: for runs, offsets and lengths.
class SequenceTables {
 public:
  // Chooses the cheapest tables for `total` sequences, and writes the start of their section.
  // `held` are the tables that the decoder could repeat, and are updated. False if it does not fit.
  bool describe(const Counts& counts, uint32_t total, Care care, std::array<Shares, 3>& held,
                Output& out);

  std::array<const FSE_CTable*, 3> tables{};
  // The bytes that the last new table took to describe, or 0 if there was none.
  size_t lastDescription = 0;

 private:
  std::array<std::array<FSE_CTable, FSE_CTABLE_SIZE_U32(MLFSELog, MaxML)>, 3> built_;
};

}  // namespace zmt::encode
