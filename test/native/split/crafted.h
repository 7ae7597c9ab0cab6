#pragma once

// Frames written by hand, for the limits that no encoder goes near.

#include "compare.h"

namespace zmt::test {

class Crafted {
 public:
  explicit Crafted(int windowLog) {
    put(ZSTD_MAGICNUMBER, 4);
    put((windowLog - 10) << 11, 2);
  }

  Crafted& counting(size_t size) {
    put(size << 3, 3);
    for (size_t i = 0; i < size; ++i) put(i % 251, 1);
    return *this;
  }

  Crafted& run(size_t size) {
    put(size << 3 | 2, 3);
    put(255, 1);
    return *this;
  }

  // A block of `count` equal sequences, each of `literals` (under 16) and a match of `length` (3 to
  // 34). `value` is the format's Offset_Value: an offset plus 3, or else a repeat offset's number.
  Crafted& matches(size_t count, size_t literals, uint32_t value, size_t length) {
    unsigned code = 0;
    while (value >> code > 1) ++code;
    Bytes bits(count * code / 8 + 1);
    for (size_t i = 0; i < count * code; ++i) bits[i / 8] |= (value >> i % code & 1) << i % 8;
    bits.back() |= 1 << count * code % 8;

    put((3 + 1 + 2 + 4 + bits.size()) << 3 | 4, 3);
    put(count * literals << 4 | 13, 3);  // RLE literals
    put('L', 1);
    put((128 + (count >> 8)) | (count & 255) << 8, 2);
    put(0x54 | literals << 8 | code << 16 | (length - 3) << 24, 4);  // one symbol for each code
    bytes_.insert(bytes_.end(), bits.begin(), bits.end());
    return *this;
  }

  Bytes end() {
    put(1, 3);
    return bytes_;
  }

 private:
  void put(uint64_t number, size_t size) {
    for (size_t i = 0; i < size; ++i) bytes_.push_back(static_cast<uint8_t>(number >> 8 * i));
  }

  Bytes bytes_;
};

inline void checkCraftedFrames(Path path) {
  const auto expect = [&](bool sound, const Bytes& frame, const char* what, unsigned kind = 0) {
    const Recipe recipe{{}, dictionariesOf(kind)};
    const Plan plan{{false, false, 3}, {path, 0}, 1000, 1 << 16, 20 << 20};
    const Outcome outcome = decode(recipe, plan, inputOf(frame));
    check(sound ? outcome.whole() : outcome.fault == Fault::Corrupt, what);
    Plan compared = plan;
    compared.limit = outcome.content.size() + size_t{2} * ZSTD_BLOCKSIZE_MAX;
    compareWithLibzstd(recipe, compared, inputOf(frame));
    compared.policy = {path, 1, 1};
    compareWithLibzstd(recipe, compared, inputOf(frame));
  };
  const auto small = [] { return Crafted(17).counting(100); };
  const auto dictionarySize = static_cast<uint32_t>(dictionaryContent().size());

  // One sequence takes the exact copy, and many take the wide one.
  for (const size_t count : {1, 40}) {
    for (uint32_t offset = 1; offset <= 70; ++offset) {
      expect(true, small().matches(count, 1, 3 + offset, 34).end(), "a short offset");
    }
    expect(true, small().matches(count, 2, 3 + 102, 9).end(), "a match from the first byte");
    expect(false, small().matches(count, 2, 3 + 103, 9).end(), "a match from before it");
    expect(true, small().matches(count, 0, 103 + dictionarySize, 9).end(),
           "a match from the first byte of a dictionary", 2);
    expect(false, small().matches(count, 0, 104 + dictionarySize, 9).end(),
           "a match from before a dictionary", 2);
    expect(true, small().matches(count, 0, 108, 30).end(), "a match across a dictionary's end", 2);
    for (const uint32_t symbol : {0xF00FFFFFU, 0xF02FFFFFU, 0xFFFFFFFCU, 0xEFFFFFFCU}) {
      expect(false, small().matches(count, 1, 3 + symbol, 9).end(), "an offset like a symbol");
    }
    const auto countdown = [&](size_t from) {
      return small().matches(1, 0, 3 + from, 9).matches(count, 0, 3, 9).matches(9, 1, 1, 9).end();
    };
    expect(true, countdown(count + 1), "an inherited offset that is counted down to 1");
    expect(false, countdown(count), "an inherited offset that is counted down to 0");

    // Wherever in its buffer the window has come to.
    for (size_t blocks = 2; blocks <= 8; ++blocks) {
      const auto outgrown = [&](uint32_t offset) {
        Crafted frame(10);
        for (size_t i = 0; i < blocks; ++i) frame.counting(1000);
        return frame.run(5).matches(count, 1, 3 + offset, 9).end();
      };
      expect(true, outgrown(1025), "a match from a window before its block");
      expect(false, outgrown(1026), "a match from further back");
    }
    const auto afterWindow = [&](size_t more) {
      return Crafted(10).counting(1024).run(more).matches(count, 0, 3 + 1100, 9).end();
    };
    expect(true, afterWindow(0), "a match from a dictionary, after a window of content", 2);
    expect(false, afterWindow(1), "a match from a dictionary, after more than that", 2);
  }
  expect(true, small().matches(32000, 1, 4, 3).end(), "very many sequences");
  expect(true, small().matches(4096, 0, 9, 32).end(), "a block of the largest size");
  expect(false, small().matches(4097, 0, 9, 32).end(), "a block over the largest size");

  Crafted far(24);
  far.counting(1000);
  for (int i = 0; i < 127; ++i) far.run(ZSTD_BLOCKSIZE_MAX);
  expect(true, far.matches(20, 0, 3 + 1000 + 127 * ZSTD_BLOCKSIZE_MAX, 30).end(),
         "a match from far back in a long window");
}

}  // namespace zmt::test
