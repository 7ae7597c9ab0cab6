#include "encode/own/entropy/block_writer.h"

#include <algorithm>
#include <cstring>

#include "encode/own/entropy/literals.h"

namespace zmt::encode {
namespace {

// Looking for a place to split must be cheap beside coding, so a stretch has this many sequences.
constexpr size_t kSequencesPerStretch = 1024;
constexpr size_t kThoroughSequencesPerStretch = 64;

size_t mostStretches(size_t size, Care care) {
  return std::clamp<size_t>(size / BlockWriter::kLeastStretch, 1, care.stretches);
}

void writeHeader(uint8_t* at, blockType_e type, size_t size, bool isLast) {
  MEM_writeLE24(at, static_cast<uint32_t>(size << 3 | type << 1 | isLast));
}

Parse after(const Parse& parse, const Stretch& stretch) {
  return {parse.content + stretch.size, parse.size - stretch.size,
          parse.matched - std::min<size_t>(parse.matched, stretch.size),
          parse.matches + stretch.sequences, parse.literals + stretch.literals};
}

// Whether samples from all over the content use the bytes evenly. Counting all of it would take
// longer than finding that it has no matches did.
bool looksLikeNoise(Input content) {
  constexpr size_t kSamples = 32;
  constexpr size_t kSampleSize = 128;
  constexpr size_t kMean = kSamples * kSampleSize / 256;
  if (content.size < 4 * kSamples * kSampleSize) return false;
  std::array<uint32_t, 256> counts{};
  for (size_t i = 0; i < kSamples; ++i) {
    const uint8_t* const sample = content.data + i * (content.size - kSampleSize) / (kSamples - 1);
    for (size_t at = 0; at < kSampleSize; ++at) ++counts[sample[at]];
  }
  // Noise gives kMean + 1 in place of the 1.5 here, which stands for a saving of about 0.5%.
  uint32_t squares = 0;
  for (const uint32_t count : counts) squares += count * count;
  return squares < 256 * kMean * (2 * kMean + 3) / 2;
}

}  // namespace

size_t BlockWriter::workSize(size_t size, Care care) {
  return mostStretches(size, care) * sizeof(Stretch) + size + 32;
}

void BlockWriter::writeRaw(Input content, bool isLast, Output& out) {
  writeHeader(out.here(), bt_raw, content.size, isLast);
  if (content.size > 0) std::memcpy(out.here() + ZSTD_blockHeaderSize, content.data, content.size);
  out.pos += ZSTD_blockHeaderSize + content.size;
}

void BlockWriter::writeRun(Input content, bool isLast, Output& out) {
  writeHeader(out.here(), bt_rle, content.size, isLast);
  out.here()[ZSTD_blockHeaderSize] = content.data[0];
  out.pos += ZSTD_blockHeaderSize + 1;
}

void BlockWriter::write(Input content, const Matches& matches, bool isLast, Care care,
                        uint8_t* work, Output& out) {
  if (matches.size < 16) {
    size_t copied = 0;
    for (size_t i = 0; i < matches.size; ++i) copied += matches.data[i].length;
    if (copied < content.size >> 8 && looksLikeNoise(content))
      return writeRaw(content, isLast, out);
  }
  const size_t most = mostStretches(content.size, care);
  auto* const stretches = reinterpret_cast<Stretch*>(work);
  Parse parse{content.data, content.size, matches.end, matches.data,
              reinterpret_cast<uint8_t*>(stretches + most)};
  const size_t each = care.thorough ? kThoroughSequencesPerStretch : kSequencesPerStretch;
  const size_t least = content.size / std::clamp<size_t>(matches.size / each, 1, most) + 1;

  while (parse.size > 0) {
    size_t count = 0;
    for (Parse rest = parse; rest.size > 0; rest = after(rest, stretches[count++])) {
      stretches[count].repeats = count == 0 ? held_.repeats : stretches[count - 1].repeats;
      loops_.prepare(rest, least, stretches[count]);
    }
    count = joinAlike(stretches, count, care.toll);
    for (size_t i = 0; i < count; ++i) {
      const Stretch& stretch = stretches[i];
      const bool ends = isLast && i + 1 == count;
      const bool isCompressed = writeCompressed(parse, stretch, ends, care, out);
      if (!isCompressed) writeRaw({parse.content, stretch.size}, ends, out);
      parse = after(parse, stretch);
      // The decoder never saw this block's matches, so the repeat codes after it are wrong.
      if (!isCompressed) {
        restoreMatches(parse.matches, matches.data + matches.size - parse.matches, stretch.repeats);
        break;
      }
    }
  }
}

bool BlockWriter::writeCompressed(const Parse& parse, const Stretch& stretch, bool isLast,
                                  Care care, Output& out) {
  Held held = held_;
  held.repeats = stretch.repeats;
  Output block{out.here() + ZSTD_blockHeaderSize, stretch.size + kSlack};
  SequenceTables tables;
  if (!writeLiterals({parse.literals, stretch.literals}, stretch.counts.literals.data(),
                     care.thorough, held.literals, block) ||
      !tables.describe(stretch.counts, stretch.sequences, care, held.sequences, block)) {
    return false;
  }
  if (stretch.sequences > 0) {
    const size_t start = block.pos;
    if (!loops_.write(sequencesAt(parse.matches), stretch.sequences, tables, block)) return false;
    // Decoders up to zstd 1.3.4 refuse a table that starts within four bytes of the block's end.
    if (tables.lastDescription > 0 && tables.lastDescription + block.pos - start < 4) return false;
  }
  // A raw block decodes faster, so this one must save something.
  if (block.pos + (stretch.size >> 8) >= stretch.size) return false;
  writeHeader(out.here(), bt_compressed, block.pos, isLast);
  out.pos += ZSTD_blockHeaderSize + block.pos;
  held_ = held;
  return true;
}

}  // namespace zmt::encode
