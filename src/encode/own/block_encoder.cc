#include "encode/own/block_encoder.h"

#include <algorithm>
#include <cstring>

namespace zmt::encode {
namespace {

// The history is entered in tiers. Each is four times as long as the next, and sparser.
constexpr std::array<size_t, 3> kStrides{11, 3, 1};
constexpr size_t kSlice = kMaxBlock;

size_t entriesOf(const Effort& effort) {
  size_t entries = 0;
  for (const uint8_t log : effort.logs) entries += log == 0 ? 0 : size_t{1} << log;
  return entries;
}

size_t farEntriesFor(uint64_t size, uint32_t window) {
  return FarRepeats::entriesFor(std::min<uint64_t>(size, window));
}

size_t matchesSize(size_t size) { return (size / kMinMatch * sizeof(Match) + 63) / 64 * 64; }

// The finder is done with its part before the writer needs it.
size_t workSize(const Loops& loops, const Search& search, size_t size) {
  return matchesSize(size) + std::max(loops.finder(search.shape).workSize(size),
                                      BlockWriter::workSize(size, search.care));
}

void reserve(Piece& slab, size_t size) {
  if (slab.size >= size) return;
  slab = {};
  slab = newSlab(size);
}

bool isRun(Input content) {
  return content.size > 1 && std::memcmp(content.data, content.data + 1, content.size - 1) == 0;
}

}  // namespace

size_t BlockEncoder::memoryFor(int level, uint64_t size, uint32_t window) {
  const Search search = searchFor(level, size);
  return (entriesOf(search.effort) + farEntriesFor(size, window)) * sizeof(uint32_t) +
         workSize(plainLoops(), search, std::min<uint64_t>(size, std::min(kMaxBlock, window)));
}

void BlockEncoder::begin(bool isFrameStart) {
  writer_.begin(isFrameStart ? kFirstRepeats : Repeats{});
  isFirstBlock_ = isFrameStart;
}

bool BlockEncoder::index(int level, uint64_t size, const Text& text, size_t worth,
                         const GoesOn& goesOn) {
  finder_.reset();
  search_ = searchFor(level, size);
  const size_t entries = entriesOf(search_.effort);
  const size_t farEntries = farEntriesFor(size, text.window);
  // Over many blocks, even small tables are worth a huge page.
  reserve(tables_,
          std::max((entries + farEntries) * sizeof(uint32_t), size > 1 * MiB ? kLargeSlab : 0));
  auto* const memory = reinterpret_cast<uint32_t*>(tables_.data);
  finder_ = loops_.finder(search_.shape).make(memory, search_.effort);
  far_ = {memory + entries, farEntries};
  far_.enter(text, text.base, text.start);

  const auto history = static_cast<size_t>(text.start - text.base);
  size_t from = std::min<size_t>(search_.dense, worth) << 2 * (kStrides.size() - 1);
  for (const size_t stride : kStrides) {
    const size_t to = stride == 1 ? 0 : from / 4;
    for (size_t back = std::min(from, history); back > to;) {
      if (!goesOn()) return false;
      const size_t count = std::min(back - to, kSlice * stride);
      finder_->enter(text, text.start - back, text.start - back + count, stride);
      back -= count;
    }
    from = to;
  }
  return true;
}

void BlockEncoder::encode(const Text& text, bool isLast, Output& out) {
  const Input content{text.start, static_cast<size_t>(text.end - text.start)};
  // The zstd command up to 1.4.3 refuses a frame that starts with a run.
  if (!isFirstBlock_ && isRun(content)) return BlockWriter::writeRun(content, isLast, out);
  reserveWork(content.size);
  isFirstBlock_ = false;
  uint8_t* const work = work_.data + matchesSize(content.size);
  const FarRepeats::Hints hints = far_.find(text);
  const Matches matches = finder_->find(text, hints.data(), writer_.repeats(),
                                        reinterpret_cast<Match*>(work_.data), work);
  // The finder has just brought the block into the cache.
  far_.enter(text, text.start, text.end);
  writer_.write(content, matches, isLast, search_.care, work, out);
}

void BlockEncoder::reserveWork(size_t size) { reserve(work_, workSize(loops_, search_, size)); }

void BlockEncoder::freeTables() {
  finder_.reset();
  tables_ = {};
}

}  // namespace zmt::encode
