#pragma once

#include <zstd.h>

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/bytes.h"
#include "decode/split/offsets.h"
#include "decode/split/tables.h"

namespace zmt::split {

// The hot loops read up to this far around a block's bytes, and past its literals.
inline constexpr size_t kPadding = 32;
// The copy stage looks this many sequences ahead, so as many empty ones follow the last.
inline constexpr size_t kLookahead = 16;
inline constexpr size_t kMinMatch = 3;
inline constexpr size_t kMaxSequences = ZSTD_BLOCKSIZE_MAX / kMinMatch;
static_assert(kMaxSequences < kSymbolSpan);

struct Sequence {
  uint32_t offset;  // or a symbol
  uint32_t literalLength;
  uint32_t matchLength;
};

// A block on its way through the three stages. Each stage has it to itself.
struct alignas(64) Block {
  enum class Type : uint8_t { Raw, Rle, Compressed };
  enum class Literals : uint8_t { Raw, Rle, OneStream, FourStreams };

  // From the reader. A raw block that arrives in pieces makes a Block of each.
  Type type;
  bool last;
  Input bytes;
  size_t contentSize;  // of a compressed block, known only after the entropy stage

  // From the scan, for a compressed block.
  Literals literalsType;
  Input literalsSource;
  size_t literalCount;
  Input bitstream;
  size_t sequenceCount;
  Descriptions descriptions;

  // From the entropy stage.
  uint8_t* literalsRoom;  // unused if they are raw
  Sequence* sequences;
  Repeats repeatsAfter;
  bool sound;
  std::atomic<bool> ready;

  [[nodiscard]] const uint8_t* literals() const {
    return literalsType == Literals::Raw ? literalsSource.data : literalsRoom;
  }
};

}  // namespace zmt::split
