#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "encode/own/entropy/huffman.h"
#include "encode/own/entropy/sequence.h"
#include "encode/own/entropy/sequence_tables.h"
#include "encode/own/entropy/stretch.h"

namespace zmt::encode {

// Content with its matches, and room for its literals.
struct Parse {
  const uint8_t* content;
  size_t size;
  size_t matched;  // where the last match ends
  Match* matches;
  uint8_t* literals;  // with 32 bytes to spare
};

// One processor's form of sequence_loops.h.
struct SequenceLoops {
  // Fills `stretch`, whose repeats are given, with the first `least` bytes or a little more.
  // Its matches become sequences.
  void (*prepare)(const Parse& parse, size_t least, Stretch& stretch);
  bool (*write)(const Sequence* first, size_t count, const SequenceTables& tables, Output& out);
};

// Turns matches into blocks, and keeps track of what the decoder remembers from one to the next.
class BlockWriter {
 public:
  // What is written may be followed by this many bytes of no meaning.
  static constexpr size_t kSlack = 32;
  // A block of its own is tried only for this much content, or all that there is.
  static constexpr size_t kLeastStretch = 2 * KiB;

  // The room that `size` bytes of content can need.
  static size_t bound(size_t size) {
    return size + ZSTD_blockHeaderSize * (1 + size / kLeastStretch) + kSlack;
  }
  static size_t workSize(size_t size, Care care);

  static void writeRaw(Input content, bool isLast, Output& out);
  static void writeRun(Input content, bool isLast, Output& out);

  explicit BlockWriter(const SequenceLoops& loops) : loops_(loops) {}

  // From here on, the decoder is taken to hold these repeats and no tables.
  void begin(const Repeats& repeats) { held_ = {repeats}; }

  // The matches are used up. `work` is aligned memory of workSize.
  void write(Input content, const Matches& matches, bool isLast, Care care, uint8_t* work,
             Output& out);

  [[nodiscard]] const Repeats& repeats() const { return held_.repeats; }

 private:
  struct Held {
    Repeats repeats{};
    HuffmanLengths literals{};
    std::array<Shares, 3> sequences{};
  };

  bool writeCompressed(const Parse& parse, const Stretch& stretch, bool isLast, Care care,
                       Output& out);

  const SequenceLoops& loops_;
  Held held_;
};

}  // namespace zmt::encode
