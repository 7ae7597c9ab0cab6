// The bitstream is read backwards. Each sequence has the extra bits of its offset, match length and
// literal length, then those that update the states of literal length, match length and offset.

#include "decode/split/sequences.h"

#include <cstring>

#include "decode/split/repeats.h"

namespace zmt::split {
namespace {

// One unaligned load gives at least this many bits, which is nearly always a whole sequence.
constexpr ptrdiff_t kLoadBits = 56;
// A sequence that starts at or after bit 0 reads no further back than this.
constexpr size_t kMaxSequenceBits = 31 + 16 + 16 + 9 + 9 + 8;
static_assert(kMaxSequenceBits < 8 * kPadding);

// The bits from `position` upwards. It may be negative, within the padding.
ZMT_INLINE uint64_t bitsAt(const uint8_t* stream, ptrdiff_t position) {
  uint64_t word = 0;
  std::memcpy(&word, stream + (position >> 3), sizeof word);
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
  word = __builtin_bswap64(word);
#endif
  return word >> (position & 7);
}

struct Portable {
  using Offsets = PortableRepeats;
  static uint64_t lowest(uint64_t bits, uint64_t count) {
    return bits & ((uint64_t{1} << count) - 1);
  }
};

template <typename Cpu>
ZMT_INLINE uint64_t takeLowest(uint64_t& bits, uint64_t count) {
  const uint64_t taken = Cpu::lowest(bits, count);
  bits >>= count;
  return taken;
}

template <typename Cpu>
ZMT_INLINE uint32_t takeNext(const uint8_t* stream, ptrdiff_t& unread, unsigned count) {
  unread -= static_cast<ptrdiff_t>(count);
  return static_cast<uint32_t>(Cpu::lowest(bitsAt(stream, unread), count));
}

// States stay within their tables whatever the bits are, since libzstd built or checked those.
template <typename Cpu>
ZMT_INLINE bool decode(Block& block, const Tables& tables, Totals& totals) {
  const FseTable& lengths = tables.fse[kLiteralLength];
  const FseTable& offsets = tables.fse[kOffset];
  const FseTable& matches = tables.fse[kMatchLength];
  const uint8_t* const stream = block.bitstream.data;
  auto unread = static_cast<ptrdiff_t>(8 * (block.bitstream.size - 1));
  for (unsigned mark = stream[block.bitstream.size - 1]; mark > 1; mark >>= 1) ++unread;

  size_t length = takeNext<Cpu>(stream, unread, lengths.log);
  size_t offset = takeNext<Cpu>(stream, unread, offsets.log);
  size_t match = takeNext<Cpu>(stream, unread, matches.log);
  typename Cpu::Offsets repeats;
  uint64_t literals = 0;
  uint64_t matched = 0;

  Sequence* const last = block.sequences + block.sequenceCount - 1;
  for (Sequence* sequence = block.sequences; sequence <= last; ++sequence) {
    if (ZMT_RARELY(unread < 0)) return false;
    const Cell& l = lengths[length];
    const Cell& o = offsets[offset];
    const Cell& m = matches[match];
    const ptrdiff_t size =
        ptrdiff_t{lengths.allBits[length]} + offsets.allBits[offset] + matches.allBits[match];
    uint32_t literalLength = l.base;
    uint32_t matchLength = m.base;
    uint32_t value = o.base;

    if (ZMT_RARELY(size > kLoadBits || sequence == last)) {
      value += takeNext<Cpu>(stream, unread, o.extraBits);
      matchLength += takeNext<Cpu>(stream, unread, m.extraBits);
      literalLength += takeNext<Cpu>(stream, unread, l.extraBits);
      if (sequence != last) {
        length = l.nextState + takeNext<Cpu>(stream, unread, l.stateBits);
        match = m.nextState + takeNext<Cpu>(stream, unread, m.stateBits);
        offset = o.nextState + takeNext<Cpu>(stream, unread, o.stateBits);
      }
    } else {
      // The load does not wait for `size`, and the states, on which the next round waits, go first.
      uint64_t bits = bitsAt(stream, unread - kLoadBits) >> (kLoadBits - size);
      unread -= size;
      offset = o.nextState + takeLowest<Cpu>(bits, o.stateBits);
      match = m.nextState + takeLowest<Cpu>(bits, m.stateBits);
      length = l.nextState + takeLowest<Cpu>(bits, l.stateBits);
      literalLength += static_cast<uint32_t>(takeLowest<Cpu>(bits, l.extraBits));
      matchLength += static_cast<uint32_t>(takeLowest<Cpu>(bits, m.extraBits));
      value += static_cast<uint32_t>(takeLowest<Cpu>(bits, o.extraBits));
    }
    *sequence = {repeats.next(value, literalLength), literalLength, matchLength};
    literals += literalLength;
    matched += matchLength;
  }
  totals = {literals, matched};
  block.repeatsAfter = repeats.repeats();
  return unread == 0 && repeats.largestValue() < kFirstSymbol;
}

#if ZMT_HAS_TUNED
struct Tuned {
  using Offsets = TunedRepeats;
  ZMT_TUNED static uint64_t lowest(uint64_t bits, uint64_t count) { return _bzhi_u64(bits, count); }
};

ZMT_TUNED bool decodeTuned(Block& block, const Tables& tables, Totals& totals) {
  return decode<Tuned>(block, tables, totals);
}
#endif

}  // namespace

bool decodeSequences(Block& block, const Tables& tables, [[maybe_unused]] Path path,
                     Totals& totals) {
#if ZMT_HAS_TUNED
  if (path == Path::Tuned) return decodeTuned(block, tables, totals);
#endif
  return decode<Portable>(block, tables, totals);
}

}  // namespace zmt::split
