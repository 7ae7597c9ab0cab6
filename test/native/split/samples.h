#pragma once

// Random content, and frames of it from libzstd's encoder under random settings.

#include <random>

#include "compare.h"

namespace zmt::test {

class Dice {
 public:
  explicit Dice(unsigned seed) : random_(seed) {}
  size_t below(size_t limit) { return random_() % limit; }
  int between(int least, int most) { return least + static_cast<int>(below(most - least + 1)); }
  bool oneIn(size_t count) { return below(count) == 0; }
  // From 1 to 2 ** log, with each order of size as likely as the next.
  size_t size(int log) { return 1 + below(size_t{1} << between(0, log)); }
  uint8_t byte() { return static_cast<uint8_t>(random_()); }

 private:
  std::mt19937 random_;
};

inline void appendMatch(Bytes& bytes, size_t offset, size_t length) {
  if (offset > bytes.size()) return;
  for (size_t i = 0; i < length; ++i) bytes.push_back(bytes[bytes.size() - offset]);
}

// A stretch of one kind of content, each of which draws other features from the encoder.
inline void appendStretch(Dice& dice, Bytes& bytes, size_t size) {
  static const Bytes words = dictionaryContent();
  const size_t start = bytes.size();
  const size_t kind = dice.below(9);
  const std::array strides{dice.size(9), dice.size(9), dice.size(12)};
  while (bytes.size() < start + size) {
    if (kind == 0) {  // raw blocks
      bytes.push_back(dice.byte());
    } else if (kind == 1) {  // RLE blocks, and the longest matches
      bytes.resize(start + size, dice.byte());
    } else if (kind == 2) {  // coded literals with few matches
      bytes.push_back(dice.byte() & dice.byte());
    } else if (kind == 3) {  // matches that overlap their own output
      const size_t period = 1 + dice.below(40);
      for (size_t i = 0; i < period; ++i) bytes.push_back(dice.byte());
      appendMatch(bytes, period, dice.size(8));
    } else if (kind == 4) {  // one repeat offset, through many blocks
      bytes.push_back(dice.byte());
      appendMatch(bytes, strides[0], 12);
    } else if (kind == 5) {  // all three, and the first less one
      if (dice.oneIn(2)) bytes.push_back(dice.byte());
      appendMatch(bytes, strides[dice.below(3)] + dice.below(2), 4 + dice.below(20));
      if (bytes.size() == start) bytes.push_back(0);
    } else if (kind == 6) {  // matches from any distance
      bytes.push_back(dice.byte());
      appendMatch(bytes, bytes.size() - dice.below(start + 1), 40);
    } else {  // text that is also in the dictionaries
      const auto from = words.begin() + static_cast<ptrdiff_t>(dice.below(words.size() - 64));
      bytes.insert(bytes.end(), from, from + dice.between(3, 30));
    }
  }
}

// Noise, and then its pieces with one and the same literal between them. Each is to be a block.
inline void appendForRleLiterals(Dice& dice, Bytes& bytes, std::vector<size_t>& ends) {
  constexpr size_t kPieces = 70;
  constexpr size_t kLength = 13;
  for (size_t i = 0; i < kPieces * kLength; ++i) bytes.push_back(dice.byte() | 128);
  ends.push_back(bytes.size());
  for (size_t i = 0; i < kPieces; ++i) {
    bytes.push_back('x');
    appendMatch(bytes, kPieces * kLength + i + 1, kLength);
  }
  ends.push_back(bytes.size());
}

struct Sample {
  unsigned dictionaryKind = 0;
  Recipe recipe;  // to decode with
  Bytes content;
  Bytes frame;
};

inline void chooseParameters(Dice& dice, ZSTD_CCtx* context, Sample& sample, int sizeLog) {
  const auto set = [&](ZSTD_cParameter parameter, int value) {
    check(ZSTD_isError(ZSTD_CCtx_setParameter(context, parameter, value)) == 0, "it is a setting");
  };
  const auto tell = [&](ZSTD_dParameter parameter, int value) {
    sample.recipe.params.insert(sample.recipe.params.end(), {parameter, value});
  };
  const int level = dice.between(-3, sizeLog <= 15 ? 19 : 7);
  set(ZSTD_c_compressionLevel, level);
  set(ZSTD_c_windowLog, dice.oneIn(4) ? 10 : dice.between(11, sizeLog <= 12 ? 20 : 23));
  set(ZSTD_c_hashLog, 15);  // small tables are quick to clear
  set(ZSTD_c_chainLog, 15);
  set(ZSTD_c_checksumFlag, dice.between(0, 1));
  if (dice.oneIn(4)) set(ZSTD_c_targetCBlockSize, dice.between(1340, 5000));
  if (dice.oneIn(4)) set(ZSTD_c_literalCompressionMode, dice.between(1, 2));
  if (dice.oneIn(4)) set(ZSTD_c_minMatch, 3);
  if (dice.oneIn(6)) set(ZSTD_c_enableLongDistanceMatching, ZSTD_ps_enable);
  if (dice.oneIn(8)) tell(ZSTD_d_disableHuffmanAssembly, 1);
  if (dice.oneIn(8)) tell(ZSTD_d_forceIgnoreChecksum, 1);
  if (dice.oneIn(8)) {
    const int size = dice.between(1024, 40000);
    set(ZSTD_c_maxBlockSize, size);
    tell(ZSTD_d_maxBlockSize, size);
  }
  if (dice.oneIn(10)) {
    set(ZSTD_c_format, ZSTD_f_zstd1_magicless);
    tell(ZSTD_d_format, ZSTD_f_zstd1_magicless);
  }
  if (dice.oneIn(2)) ZSTD_CCtx_setPledgedSrcSize(context, sample.content.size());
  sample.dictionaryKind = dice.oneIn(2) ? 0 : dice.between(1, 3);
  sample.recipe.dictionaries = dictionariesOf(sample.dictionaryKind);
  for (const auto& dictionary : sample.recipe.dictionaries) {
    const Input bytes = dictionary->bytes();
    const auto load = sample.dictionaryKind == 3 ? ZSTD_CCtx_refPrefix : ZSTD_CCtx_loadDictionary;
    load(context, bytes.data, bytes.size);
  }
}

// Of about 2 ** sizeLog bytes of content.
inline Sample makeSample(Dice& dice, int sizeLog) {
  Sample sample;
  std::vector<size_t> flushes;
  const size_t flushing = dice.below(3);  // never, after each stretch, or anywhere
  if (flushing == 1 && sizeLog > 10) appendForRleLiterals(dice, sample.content, flushes);
  while (sample.content.size() < size_t{1} << sizeLog) {
    appendStretch(dice, sample.content, dice.size(std::min(sizeLog, 19)));
    if (flushing == 1) flushes.push_back(sample.content.size());
  }
  for (size_t at = 0; flushing == 2 && at < sample.content.size(); at += dice.size(sizeLog - 2)) {
    if (at > 0) flushes.push_back(at);
  }

  const std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(),
                                                                   ZSTD_freeCCtx);
  chooseParameters(dice, context.get(), sample, sizeLog);
  sample.frame.resize(2 * sample.content.size() + 16 * flushes.size() + 100);
  ZSTD_inBuffer in{sample.content.data(), 0, 0};
  ZSTD_outBuffer out{sample.frame.data(), sample.frame.size(), 0};
  const auto encode = [&](size_t end, ZSTD_EndDirective directive) {
    in.size = end;
    return ZSTD_compressStream2(context.get(), &out, &in, directive);
  };
  encode(0, ZSTD_e_continue);  // or a single call would state the size
  for (const size_t end : flushes) {
    check(encode(end, ZSTD_e_flush) == 0, "a flush succeeds");
    if (!dice.oneIn(8)) continue;
    std::fill_n(sample.frame.data() + out.pos, 3, 0);  // an empty block, as some encoders write
    out.pos += 3;
  }
  check(encode(sample.content.size(), ZSTD_e_end) == 0, "the frame ends");
  sample.frame.resize(out.pos);
  return sample;
}

}  // namespace zmt::test
