#include "encode/own/finders/far_repeats.h"

#include <algorithm>

#include "encode/own/cpu/plain.h"

namespace zmt::encode {
namespace {

constexpr uint32_t kStride = 256;
constexpr int kTagBits = 8;
constexpr ptrdiff_t kSpan = 32;
// Anything nearer or shorter is left to the finder.
constexpr uint32_t kNearest = 32 << 10;
constexpr ptrdiff_t kShortest = 128;

uint32_t hashOf(const uint8_t* at) {
  const uint64_t first = MEM_readLE64(at) * 0x9FB21C651E98DF25;
  return (first + MEM_readLE64(at + kSpan - 8) * 0xD6E8FEB86659FD93) >> 32;
}

// How far it is from `at` to the next position that is a multiple of `unit`.
ptrdiff_t toMultiple(const Text& text, const uint8_t* at, uint32_t unit) {
  return (0 - positionOf(text, at)) % unit;
}

}  // namespace

size_t FarRepeats::entriesFor(size_t size) {
  return size <= kMaxBlock ? 0 : size_t{4} << highBit(static_cast<uint32_t>((size - 1) / kStride));
}

FarRepeats::FarRepeats(uint32_t* memory, size_t entries) {
  if (entries == 0) return;
  table_ = memory;
  shift_ = 32 - highBit(static_cast<uint32_t>(entries));
  std::fill_n(table_, entries, 0);
}

void FarRepeats::enter(const Text& text, const uint8_t* from, const uint8_t* to) {
  if (table_ == nullptr) return;
  const ptrdiff_t count = std::min(to - from, text.end - from - kSpan);
  for (ptrdiff_t at = toMultiple(text, from, kStride); at < count; at += kStride) {
    const uint32_t hash = hashOf(from + at);
    table_[hash >> shift_] = hash + (positionOf(text, from + at) << kTagBits);
  }
}

// The first long repeat that covers one of the positions from `from` on. It starts after `floor`.
Hint FarRepeats::probe(const Text& text, const uint8_t* from, const uint8_t* floor) const {
  const uint32_t reach = reachAt(text, from);
  const uint32_t* const table = table_;
  const uint32_t shift = shift_;
  uint32_t shifted = positionOf(text, from) << kTagBits;
  for (const uint8_t* at = from; at < from + kStride; ++at, shifted += 1 << kTagBits) {
    const uint32_t hash = hashOf(at);
    const uint32_t distance = plain::distanceOf<kTagBits>(hash + shifted - table[hash >> shift]);
    if (!ZMT_RARELY(distance <= reach) || distance < kNearest) continue;
    Hint hint{at, at, distance};
    for (uint32_t same = 32; same == 32 && text.end - hint.end >= 32; hint.end += same) {
      same = plain::same32(hint.end, hint.end - distance);
    }
    const uint8_t* const lowest = std::max(floor, text.base + distance);
    for (uint32_t same = 8; same == 8 && hint.start - lowest >= 8; hint.start -= same) {
      same = plain::sameBefore8(hint.start, hint.start - distance);
    }
    while (hint.start > lowest && hint.start[-1] == *(hint.start - 1 - distance)) --hint.start;
    if (hint.end - hint.start >= kShortest) return hint;
  }
  return {};
}

FarRepeats::Hints FarRepeats::find(const Text& text) const {
  Hints hints;
  Hint* next = hints.data();
  const uint8_t* floor = text.start;
  const ptrdiff_t count = table_ == nullptr ? 0 : text.end - text.start - kStride - kSpan;
  for (ptrdiff_t at = toMultiple(text, text.start, kPeriod); at < count; at += kPeriod) {
    if (text.start + at < floor) continue;
    const Hint hint = probe(text, text.start + at, floor);
    if (hint.distance == 0) continue;
    *next++ = hint;
    floor = hint.end;
  }
  *next = {text.end, text.end, 0};
  return hints;
}

}  // namespace zmt::encode
