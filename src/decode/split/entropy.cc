#include "decode/split/entropy.h"

#include <algorithm>
#include <cstring>

#include "decode/split/sequences.h"

namespace zmt::split {
namespace {

bool decodeLiterals(Block& block, Tables& tables, const Tables& handed) {
  if (block.literalsType == Block::Literals::Raw) return true;
  // What is read past the end can reach the output of a block that then fails.
  std::memset(block.literalsRoom + block.literalCount, 0, kPadding);
  if (block.literalsType == Block::Literals::Rle) {
    std::memset(block.literalsRoom, *block.literalsSource.data, block.literalCount);
    return true;
  }
  return tables.prepare(block.descriptions.huffman, handed) &&
         tables.decodeLiterals(block.literalsSource,
                               block.literalsType == Block::Literals::FourStreams,
                               {block.literalsRoom, block.literalCount});
}

}  // namespace

bool decodeEntropy(Block& block, Tables& tables, const Tables& handed, Path path) {
  if (!decodeLiterals(block, tables, handed)) return false;
  Totals totals;
  block.repeatsAfter = kInheritedRepeats;
  if (block.sequenceCount > 0) {
    tables.prepare(block.descriptions.fse, handed);
    if (!decodeSequences(block, tables, path, totals)) return false;
  }
  std::fill_n(block.sequences + block.sequenceCount, kLookahead, Sequence{});
  const uint64_t size = block.literalCount + totals.matched;
  block.contentSize = static_cast<size_t>(size);
  return totals.literals <= block.literalCount && size <= ZSTD_BLOCKSIZE_MAX;
}

}  // namespace zmt::split
