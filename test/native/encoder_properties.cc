// Seeded scripts and the format's extremes, through our encoder and back through libzstd.
// Usage: encoder_properties SEED COUNT [long | huge | CORPUS_FOLDER]
// It prints which loops ran, and a hash of all that they wrote, which is the same on every machine.

#include <cstdio>
#include <cstring>
#include <fstream>
#include <string>
#include <utility>

#include "base/scheduler.h"
#include "own/trial.h"

namespace {

using namespace own;  // NOLINT(google-build-using-namespace)
using zmt::KiB;
using zmt::MiB;

constexpr int kLevels[] = {2, 3, 4, 5, 6, 7, 10, 12, 14, 16, 19};  // one for each finder

FrameWriter& reused() {
  static FrameWriter writer;
  return writer;
}

uint64_t digest = 0;
size_t attempt(const Script& script) {
  const Bytes frame = trial(script, reused());
  digest = XXH64(frame.data(), frame.size(), digest);
  return frame.size();
}

Bytes noise(Dice& dice, size_t size) {
  Bytes bytes(size);
  for (uint8_t& byte : bytes) byte = dice.roll(256);
  return bytes;
}

Bytes operator+(Bytes one, const Bytes& other) {
  one.insert(one.end(), other.begin(), other.end());
  return one;
}

Script whole(int level, Bytes content, int windowLog = 0) {
  return {Script::Way::Whole, level, windowLog, true, true, std::move(content), {}};
}

void trySeeded(Dice& dice, int count, const char* corpus) {
  for (int i = 0; i < count; ++i) {
    const Bytes source = noise(dice, 8 + dice.roll(i % 10 == 0 ? 1500 : 200));
    attempt(
        ScriptReader(source.data(), source.size(), i % 10 == 0 ? 1280 * KiB : 160 * KiB).read());
    if (corpus == nullptr) continue;
    std::ofstream(corpus + ("/" + std::to_string(i)), std::ios::binary)
        .write(reinterpret_cast<const char*>(source.data()), source.size());
  }
}

void tryExtremes(Dice& dice, int level) {
  const Bytes block = noise(dice, 128 * KiB);
  check(attempt(whole(level, block + block)) < 129 * KiB, "one match fills a block");
  // The longest run of literals that leaves room for a match.
  Bytes letters = noise(dice, 128 * KiB - 64);
  for (uint8_t& letter : letters) letter %= 200;
  attempt(whole(level, letters + Bytes(64, letters.back())));
  check(attempt(whole(level, Bytes(300 * KiB, 7))) < 64, "a run takes a few bytes for each block");

  // Repeats that lie just within the window, and just past it.
  for (const size_t period : {1023, 1024, 1025}) {
    const Bytes unit = noise(dice, period);
    attempt(whole(level, unit + unit + unit + unit, 10));
  }
  Bytes digits = noise(dice, 80);
  for (uint8_t& digit : digits) digit %= 3;
  for (size_t size = 0; size < 80; ++size)
    attempt(whole(level, Bytes(digits.begin(), digits.begin() + size)));
}

// Parses that no finder is sure to choose, given straight to the writer after a window of noise.
void tryParse(Dice& dice, std::vector<zmt::encode::Match> matches) {
  const auto given = matches;
  using zmt::encode::BlockWriter;
  static const Bytes window = noise(dice, 8 * MiB);
  Bytes content = window;
  for (const auto& match : matches) {
    for (uint32_t i = 0; i < match.run; ++i) content.push_back(dice.roll(16));
    for (uint32_t i = 0; i < match.length; ++i)
      content.push_back(*(content.end() - match.distance));
  }
  const size_t size = content.size() - window.size();
  Bytes frame(ZSTD_compressBound(content.size()));
  zmt::Output out{frame.data(), frame.size()};
  zmt::encode::Frame{3, 23}.writeHeader(out);
  for (size_t at = 0; at < window.size(); at += 128 * KiB) {
    BlockWriter::writeRaw({&window[at], 128 * KiB}, false, out);
  }
  const size_t start = out.pos;
  const zmt::encode::Care care{1, 0, 0, true};
  Bytes work(BlockWriter::workSize(size, care));
  BlockWriter writer(zmt::encode::bestLoops().sequences);
  writer.begin(zmt::encode::kFirstRepeats);
  writer.write({&content[window.size()], size}, {matches.data(), matches.size(), size}, true, care,
               work.data(), out);
  frame.resize(out.pos);
  check(out.pos - start < size && decodesTo(frame, content), "an extreme parse is written right");
  zmt::encode::restoreMatches(matches.data(), matches.size(), zmt::encode::kFirstRepeats);
  check(std::memcmp(matches.data(), given.data(), given.size() * sizeof given[0]) == 0,
        "sequences turn back into their matches");
}

// Both edges of each symbol, in a vector's lanes, with distances that often come again.
void tryEachSymbol(Dice& dice) {
  std::vector<zmt::encode::Match> matches;
  size_t size = 0;
  const auto finish = [&] {
    matches.resize(matches.size() + 8, {0, 3, 2});
    tryParse(dice, std::exchange(matches, {}));
    size = 0;
  };
  const auto add = [&](uint32_t run, uint32_t length) {
    if (size + run + length > 127 * KiB) finish();
    matches.push_back({run, length, 1U << dice.roll(dice.roll(2) == 0 ? 4 : 24)});
    size += run + length;
  };
  for (uint32_t value = 0; value < 256; ++value) add(value, 3), add(0, 3 + value);
  for (uint32_t power = 256; power <= 64 * KiB; power *= 2) {
    for (const uint32_t value : {power - 1, power}) add(value, 3), add(1, 3 + value);
  }
  finish();
}

// Noise goes raw in the middle of a block, and the matches that it hides change the repeats.
void tryRawStretch(Dice& dice) {
  const auto records = [&] {
    Bytes all = noise(dice, 24);
    while (all.size() < 40 * KiB)
      all.push_back(dice.roll(6) == 0 ? dice.roll(4) : *(all.end() - 24));
    return all;
  };
  Bytes middle = noise(dice, 48 * KiB);
  for (size_t at = 500; at < middle.size(); at += 9000) {
    std::copy_n(&middle[at - 400 + at % 99], 40, &middle[at]);
  }
  const Bytes first = records();
  const Bytes frame = trial(whole(16, first + middle + records()), reused());
  std::string types;
  for (size_t at = ZSTD_frameHeaderSize(frame.data(), frame.size()); at + 4 < frame.size();) {
    const uint32_t header = MEM_readLE24(&frame[at]);
    types += "r1c"[header >> 1 & 3];
    at += ZSTD_blockHeaderSize + (header >> 3);
  }
  check(types.find("rc") != std::string::npos, "a compressed block follows a raw one");
}

void tryExtremeParses(Dice& dice) {
  // Around the count of sequences that takes a third byte, and the most that there can be.
  for (const size_t count : {0x7EFF, 0x7F00, 0x7F01, 128 * 1024 / 3}) {
    std::vector<zmt::encode::Match> matches(count);
    for (size_t i = 0; i < count; ++i) matches[i] = {0, 3, i % 2 == 0 ? 5U : 9U};
    tryParse(dice, matches);
  }
  constexpr uint32_t kFarthest = 8 * MiB;
  tryEachSymbol(dice);
  tryParse(dice, {{0, 128 * KiB, kFarthest}});
  tryParse(dice, {{128 * KiB - 3, 3, kFarthest}});
  // The most extra bits that one sequence can have, between others.
  for (const size_t count : {3, 8}) {
    std::vector<zmt::encode::Match> matches(count, {9, 40, 1234567});
    matches[1] = {65536, 65000, kFarthest};
    tryParse(dice, matches);
    matches[1] = {65000, 65539, kFarthest};
    tryParse(dice, matches);
  }
}

// A long match that no table finds, since its words are all so common. Only a repeat leads to it,
// from a path through a short mark that may not be the cheapest.
void tryHiddenMatch(Dice& dice) {
  for (int round = 0; round < 24; ++round) {
    const Bytes words[] = {noise(dice, 13), noise(dice, 14)};
    const auto prose = [&](size_t size) {
      Bytes bytes;
      while (bytes.size() < size) {
        const Bytes& word = words[dice.roll(2)];
        bytes.insert(bytes.end(), word.begin(), word.end());
      }
      return bytes;
    };
    const Bytes mark = noise(dice, 3 + round % 2);
    const Bytes lap = prose(40 * KiB);
    const size_t gap = 1 + dice.roll(3);
    // One statement for each throw of the dice, as compilers differ in the order of operands.
    Bytes content;
    for (const size_t lead : {500, 9000}) {
      content = content + prose(lead) + mark;
      content = content + noise(dice, gap) + lap;
    }
    attempt(whole(round % 4 < 2 ? 17 : 19, content));
  }
}

// Content whose matches lie up to a window back, in pieces that can go on for ever.
class Endless {
 public:
  explicit Endless(Dice& dice) : dice_{dice.roll(1 << 30)}, pool_(noise(dice, 3 * MiB)) {}

  Bytes next(size_t size, uint32_t longest) {
    Bytes piece;
    while (piece.size() < size) {
      const auto from = pool_.begin() + dice_.roll(1 << (10 + dice_.roll(12)));
      piece.insert(piece.end(), from,
                   from + std::min<size_t>(4 + dice_.roll(longest), size - piece.size()));
    }
    return piece;
  }

 private:
  Dice dice_;
  const Bytes pool_;
};

// An entry keeps only the low bits of its position, which wrap after 8 or 16 MiB.
void tryWrapping(Dice& dice, int level) {
  Script script = whole(level, Endless(dice).next(18 * MiB, level > 12 ? 8000 : 1000), 23);
  script.way = level % 2 == 0 ? Script::Way::Serial : Script::Way::Jobs;
  attempt(script);
}

// And the positions themselves after 4 GiB.
void tryHugeStream(Dice& dice, int level) {
  Script script = whole(level, {});
  FrameWriter writer;
  script.isSized = false;
  writer.begin(frameOf(script));
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> judge(ZSTD_createDCtx(),
                                                                   ZSTD_freeDCtx);
  Endless content(dice);
  Bytes frame(ZSTD_compressBound(MiB) + ZSTD_FRAMEHEADERSIZE_MAX);
  Bytes decoded(MiB);
  for (int left = 4096 + 40; left-- > 0;) {
    const Bytes piece = content.next(MiB, left < 80 ? 40 : 60000);
    zmt::Input input{piece.data(), piece.size()};
    zmt::Output output{frame.data(), frame.size()};
    check(writer.write(input, output, left > 0 ? ZSTD_e_flush : ZSTD_e_end, kNever).done,
          "it goes on");
    ZSTD_inBuffer in{frame.data(), output.pos, 0};
    ZSTD_outBuffer out{decoded.data(), decoded.size(), 0};
    const size_t expected = ZSTD_decompressStream(judge.get(), &out, &in);
    check(!ZSTD_isError(expected) && (expected == 0) == (left == 0) && decoded == piece,
          "libzstd decodes a stream of over 4 GiB");
  }
}

// The frame is worthless if another thread changes the input, but nothing may be touched out of
// bounds.
void tryChangingInput(Dice& dice, int level) {
  // Two distances take turns, as the finders' repeats do.
  const auto striped = [&] {
    Bytes bytes = noise(dice, 256);
    while (bytes.size() < 32 * KiB) {
      const size_t at = bytes.size();
      bytes.push_back(at % 64 < 4 ? dice.roll(256) : bytes[at - (at / 12 % 2 == 0 ? 100 : 171)]);
    }
    return bytes;
  };
  const Bytes versions[] = {striped(), striped()};
  Bytes content = versions[0];
  std::atomic<bool> isOver{false};
  std::thread scribbler([&] {
    for (size_t i = 0; !isOver; ++i)
      std::memcpy(content.data(), versions[i % 2].data(), content.size());
  });
  const Fenced room(ZSTD_compressBound(content.size()), true);
  for (int round = 0; round < 20000 / level; ++round) {
    zmt::Input input{content.data(), content.size()};
    zmt::Output output{room.data, room.size};
    reused().begin(frameOf(whole(level, versions[0])));
    check(reused().writeWhole(input, output, kNever).done, "a frame is written of changing input");
  }
  isOver = true;
  scribbler.join();
}

// The judge must be able to fail: here one match in the frame has the wrong distance.
void tryPlantedFault(Dice& dice) {
  Loops faulty = zmt::encode::plainLoops();
  faulty.sequences.prepare = [](const auto& parse, size_t least, auto& stretch) {
    zmt::encode::plainLoops().sequences.prepare(parse, least, stretch);
    zmt::encode::Match* const place = parse.matches + stretch.sequences - 1;
    zmt::encode::Sequence last = *zmt::encode::sequencesAt(place);
    last.extra ^= uint64_t{1} << (last.extraBits - 1);
    new (place) zmt::encode::Sequence(last);
  };
  const Bytes unit = noise(dice, 3000);
  Script script = whole(3, unit + unit);
  script.hasChecksum = false;
  FrameWriter writer(faulty);
  check(!decodesTo(writeAlone(script, writer, 0), script.content), "a planted fault is caught");
}

}  // namespace

int main(int count, char** arguments) {
  if (count < 3) return 2;
  zmt::scheduler::setCores(2);
  Dice dice{std::stoull(arguments[1])};
  const std::string more = count > 3 ? arguments[3] : "";
  const bool isCorpus = !more.empty() && more != "long" && more != "huge";
  tryPlantedFault(dice);
  tryExtremeParses(dice);
  tryRawStretch(dice);
  tryHiddenMatch(dice);
  trySeeded(dice, std::stoi(arguments[2]), isCorpus ? more.c_str() : nullptr);
  for (const int level : kLevels) tryExtremes(dice, level);
  if (more == "long") {
    for (const int level : {3, 6, 16}) tryChangingInput(dice, level);
    for (const int level : {3, 4, 5, 8, 12, 15, 18}) tryWrapping(dice, level);
  }
  if (more == "huge") tryHugeStream(dice, 3), tryHugeStream(dice, 6);
  std::printf("%s %016llx\n", zmt::encode::bestLoops().name,
              static_cast<unsigned long long>(digest));
}
