#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/bytes.h"

// Reads any bytes as a frame to compress: its settings, its content, and where it is flushed. A few
// bytes can ask for much content, so that a fuzzer reaches the edges of blocks, windows and jobs.
namespace own {

using Bytes = std::vector<uint8_t>;

// The same numbers on every machine, which <random>'s distributions do not promise.
struct Dice {
  uint64_t state;

  uint32_t roll(uint32_t sides) {
    state = state * 6364136223846793005 + 1442695040888963407;
    return static_cast<uint32_t>((state >> 32) * sides >> 32);
  }
};

struct Script {
  enum class Way : uint8_t { Whole, Serial, Jobs };
  struct Mark {
    size_t at;
    bool rests;
    int level;  // with jobs, for those that follow
  };

  Way way = Way::Whole;
  int level = 3;
  int windowLog = 0;
  bool hasChecksum = false;
  bool isSized = false;
  Bytes content;
  std::vector<Mark> flushes;
};

class ScriptReader {
 public:
  // At the highest levels the content is half of `most`.
  ScriptReader(const uint8_t* data, size_t size, size_t most) : in_{data, size}, most_(most) {}

  Script read() {
    script_.level = 2 + static_cast<int>(byte() % 18);
    if (script_.level > 12) most_ /= 2;
    const uint32_t flags = byte();
    script_.way = static_cast<Script::Way>(flags % 3);
    script_.hasChecksum = (flags & 4) != 0;
    script_.isSized = script_.way == Script::Way::Whole || (flags & 8) != 0;
    if ((flags & 16) != 0) script_.windowLog = 10 + static_cast<int>(byte() % 14);
    while (in_.left() > 0 && content().size() < most_) add();
    return std::move(script_);
  }

 private:
  uint32_t byte() { return in_.left() > 0 ? in_.data[in_.pos++] : 0; }
  Bytes& content() { return script_.content; }

  // Often a power of two or next to one, as the format's limits are.
  size_t amount(uint32_t mostLog) {
    const uint32_t first = byte();
    const uint32_t second = byte();
    const size_t power = size_t{1} << (first & 31) % (mostLog + 1);
    return first < 128 ? 1 + power * second / 256 : std::max<size_t>(power + second % 9, 5) - 4;
  }
  size_t length() {
    const size_t wanted = amount(byte() < 208 ? 10 : 19);
    return std::min(wanted, most_ - content().size());
  }

  void copy(size_t distance, size_t count) {
    if (distance > content().size()) distance = content().size();
    while (distance > 0 && count-- > 0) content().push_back(content()[content().size() - distance]);
  }

  void add() {
    const uint32_t kind = byte();
    Dice dice{byte()};
    const size_t count = length();
    const size_t end = content().size() + count;
    switch (kind % 8) {
      case 0:  // as it stands
        for (size_t n = std::min(count, in_.left()); n > 0; --n) content().push_back(byte());
        return;
      case 1:  // noise, over an alphabet of any size
        for (const uint32_t sides = byte() + 1; content().size() < end;) {
          content().push_back(dice.roll(sides));
        }
        return;
      case 2:  // some bytes far commoner than others, for the deepest Huffman codes
        for (const uint32_t odds = 2 + byte() % 16; content().size() < end;) {
          uint8_t value = 0;
          while (dice.roll(odds) != 0) ++value;
          content().push_back(value);
        }
        return;
      case 3:
        return copy(amount(23), count);
      case 4:
        return content().resize(end, static_cast<uint8_t>(dice.state));
      case 5:
        return addWords(dice, end);
      case 6:
        return addMatches(dice, end);
      default:
        if (script_.way == Script::Way::Whole || script_.flushes.size() > 40) return;
        script_.flushes.push_back({content().size(), kind >= 192,
                                   kind / 8 % 4 == 0 ? static_cast<int>(byte() % 21) - 1 : 0});
    }
  }

  // A few words in any order, which fill the rows of the tables with near misses.
  void addWords(Dice& dice, size_t end) {
    const uint32_t words = 2 + byte() % 4;
    const uint32_t size = 2 + byte() % 32;
    while (content().size() < end) {
      const uint32_t word = dice.roll(words);
      Dice letters{word};
      for (uint32_t i = 0; i < size + word; ++i) content().push_back(letters.roll(256));
    }
    content().resize(end);
  }

  // Many short matches, whose distances often come again.
  void addMatches(Dice& dice, size_t end) {
    const auto longestRun = static_cast<uint32_t>(amount(5));
    const auto longest = static_cast<uint32_t>(amount(8));
    const auto farthest = static_cast<uint32_t>(amount(22));
    const uint32_t freshOdds = 1 + byte() % 8;
    uint32_t distances[4] = {1, 4, 8, 2};
    while (content().size() < end) {
      for (uint32_t n = content().empty() ? 1 : dice.roll(longestRun); n > 0; --n) {
        content().push_back(dice.roll(256));
      }
      uint32_t& distance = distances[dice.roll(4)];
      if (dice.roll(freshOdds) == 0)
        distance = 1 + dice.roll(std::min<size_t>(farthest, content().size()));
      copy(distance, 3 + dice.roll(longest));
    }
    content().resize(end);
  }

  zmt::Input in_;
  size_t most_;
  Script script_;
};

}  // namespace own
