#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/bytes.h"

// The entropy tables of a block. A block may repeat a table from any distance back, so each carries
// descriptions of its own, and each thread builds from those the tables that it does not have.
namespace zmt::split {

// The three FSE codes, in the order in which a block describes them.
enum Code : uint8_t { kLiteralLength, kOffset, kMatchLength };
inline constexpr std::array kCodes{kLiteralLength, kOffset, kMatchLength};

// Tells one definition of a table from the others in its frame.
using TableId = uint64_t;
inline constexpr TableId kNoTable = 0;
inline constexpr TableId kHandedOver =
    1;  // built by libzstd, from a dictionary or an earlier block
inline constexpr TableId kPredefined = 2;
inline constexpr TableId kFirstDescribed = 3;

struct HuffmanDescription {
  TableId id;
  bool doubleSymbols;  // which of libzstd's two decoders the table is for
  uint8_t size;
  std::array<uint8_t, 128> bytes;

  // Each `read` takes a description from `input`, and is false if that is damaged.
  bool read(Input& input, TableId newId, size_t literals, bool fourStreams);
};

struct FseDescription {
  TableId id;
  unsigned log;  // 0 if there is only `maxSymbol`
  unsigned maxSymbol;
  std::array<int16_t, 53> counts;

  bool readCounts(Input& input, TableId newId, Code code);
  bool readSingle(Input& input, TableId newId, Code code);
};

struct Descriptions {
  HuffmanDescription huffman;
  std::array<FseDescription, 3> fse;
};

// One state of an FSE decoder. For offsets, `base` is that of the format's Offset_Value.
struct Cell {
  uint16_t nextState;
  uint8_t extraBits;
  uint8_t stateBits;
  uint32_t base;
};

struct FseTable {
  static constexpr size_t kMaxStates = 512;

  TableId id;
  unsigned log;
  std::array<Cell, 1 + kMaxStates> cells;   // libzstd puts a header first
  std::array<uint8_t, kMaxStates> allBits;  // of each cell, added up ahead of the hot loop

  [[nodiscard]] const Cell& operator[](size_t state) const { return cells[1 + state]; }
  // Fills `allBits` from the cells.
  void sumBits();
};

struct HuffmanTable {
  TableId id;
  std::array<uint32_t, 1 + 4096> cells;
};

// Belongs to one thread at a time. Left uninitialized, so that it is resident only once used.
struct Tables {
  HuffmanTable huffman;
  std::array<FseTable, 3> fse;
  int huffmanFlags;  // libzstd's choice of routines

  void forget();
  // Each builds what is described, unless it is here already. `handed` holds libzstd's.
  void prepare(const std::array<FseDescription, 3>& descriptions, const Tables& handed);
  bool prepare(const HuffmanDescription& description, const Tables& handed);
  // Fills `literals` exactly, or is false.
  [[nodiscard]] bool decodeLiterals(Input streams, bool fourStreams, Output literals) const;
};

}  // namespace zmt::split
