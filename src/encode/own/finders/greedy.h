#pragma once

// The greedy finder, for the default level. Compiled once for each processor: see cpu/loops.h.
//
// One table holds the latest position for a hash of 8 bytes, and one for a hash of 5. It takes
// the first match that it sees, unless the next position has a longer one. Only the positions at
// the two ends of a match are entered.
namespace zmt::encode::ZMT_CPU {

// The sizes of the tables are those of the Effort. Given here as well, they spare two registers.
template <int ShortLog = 0, int LongLog = 0>
class Greedy final : public Finder {
 public:
  static size_t workSize(size_t /*size*/) { return 0; }

  Greedy(uint32_t* memory, const Effort& effort)
      : tables_{memory + (size_t{1} << effort.logs[1]), memory, 32U - effort.logs[0],
                32U - effort.logs[1]} {
    std::fill(memory, tables_.shorter + (size_t{1} << effort.logs[0]), 0);
  }

  void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) override {
    const Tables tables = tables_;
    const ptrdiff_t count = std::min(to - from, text.end - from - 8);
    for (ptrdiff_t at = 0; at < count; at += stride) {
      const uint32_t shifted = positionOf(text, from + at) << kTagBits;
      tables.viaLong(from + at, shifted);
      if (stride == 1) tables.viaShort(from + at, shifted);
    }
  }

  Matches find(const Text& block, const Hint* hint, const Repeats& repeats, Match* const out,
               uint8_t* /*work*/) override {
    if (block.end - block.start <= kMargin) return {out, 0, 0};
    const Text text = block;
    const uint8_t* const limit = text.end - kMargin;
    State state{
        text.start + (text.start == text.base), text.start, out, {repeats, text, text.start}};
    const uint8_t* const wideLimit = text.end - std::min<ptrdiff_t>(text.end - text.start, 36);
    for (; hint->start < wideLimit; ++hint) {
      run<false>(text, hint->start, state);
      state.recent.take(*hint, state.at);
    }
    run<false>(text, wideLimit, state);
    run<true>(text, limit, state);
    return {out, static_cast<size_t>(state.next - out),
            static_cast<size_t>(state.anchor - text.start)};
  }

 private:
  static constexpr int kTagBits = 9;
  static constexpr uint32_t kNext = 1 << kTagBits;
  // Eight bytes are hashed at up to two positions on.
  static constexpr ptrdiff_t kMargin = 10;

  struct Tables {
    uint32_t* shorter;
    uint32_t* longer;
    uint32_t shortShift;
    uint32_t longShift;

    static ZMT_INLINE uint32_t swap(uint32_t& slot, uint32_t entry) {
      const uint32_t gap = entry - slot;
      slot = entry;
      return distanceOf<kTagBits>(gap);
    }
    // Each enters a position, and gives the distance of its candidate.
    ZMT_INLINE uint32_t viaLong(const uint8_t* at, uint32_t shifted) const {
      const uint32_t hash = hashOf<8>(at);
      return swap(longer[hash >> (LongLog != 0 ? 32 - LongLog : longShift)], hash + shifted);
    }
    ZMT_INLINE uint32_t viaShort(const uint8_t* at, uint32_t shifted) const {
      const uint32_t hash = hashOf<5>(at);
      return swap(ShortLog != 0 ? longer[(size_t{1} << LongLog) + (hash >> (32 - ShortLog))]
                                : shorter[hash >> shortShift],
                  hash + shifted);
    }
  };

  struct State {
    const uint8_t* at;
    const uint8_t* anchor;  // the end of the last match
    Match* next;
    Recent recent;
  };

  // Finds the matches that start before `stop`.
  template <bool IsNearEnd>
  ZMT_NOINLINE void run(const Text& block, const uint8_t* const stop, State& state) const {
    const Text text = block;
    const Tables tables = tables_;
    const uint8_t* const limit = text.end - kMargin;
    auto [at, anchor, next, recent] = state;
    while (at < stop) {
      uint32_t shifted = positionOf(text, at) << kTagBits;
      const uint32_t reach = reachAt(text, at);
      const uint32_t far = tables.viaLong(at, shifted);
      const uint32_t near = tables.viaShort(at, shifted);
      uint32_t rival = tables.viaLong(at + 1, shifted + kNext);
      uint32_t distance = ifLess(far, reach, far, near);
      uint32_t lead = 0;
      if (repeats4(at + 1, recent.latest)) {
        distance = recent.latest, lead = 1;
      } else if (std::min(distance, rival) - 1 >= reach) {
        distance = tables.viaShort(at + 1, shifted + kNext);
        if (repeats4(at + 2, recent.latest)) {
          distance = recent.latest, lead = 1;
        } else if (distance - 1 >= reach) {
          // The longer there has been no match, the longer the step.
          at += std::min<size_t>(2 + ((at - anchor) >> 7), text.end - at);
          continue;
        }
        ++at, shifted += kNext;
        rival = tables.viaLong(at + 1, shifted + kNext);
      }

      // Both candidates are measured whatever they are, which is cheaper than to ask.
      distance = ifLess(distance - 1, reach, distance, recent.latest);
      rival = ifLess(rival - 1, reach, rival, distance);
      uint32_t length = measure32<IsNearEnd>(at + lead, distance, text.end);
      const uint32_t rivalLength = measure32<IsNearEnd>(at + 1, rival, text.end);
      const uint32_t bar = ifLess(length, 4, 0, length + 2 * lead);
      distance = ifLess(bar, rivalLength, rival, distance);
      const uint8_t* const start = at + ifLess(bar, rivalLength, 1, lead);
      length = ifLess(bar, rivalLength, rivalLength, length);
      if (ZMT_RARELY(length - 4 >= 32 - 4)) {
        if (length < 4) {
          ++at;
          continue;
        }
        length = measureOn(start, distance, 32, text.end);
      }
      tables.viaShort(at + 1, shifted + kNext);
      tables.viaLong(at + 2, shifted + 2 * kNext);
      tables.viaShort(at + 2, shifted + 2 * kNext);

      const uint32_t back = measureBack(start, distance, anchor, text.base);
      *next++ = {static_cast<uint32_t>(start - anchor) - back, length + back, distance};
      recent.use(distance);
      anchor = at = start + length;
      if (ZMT_RARELY(at >= limit)) break;
      shifted = positionOf(text, at) << kTagBits;
      tables.viaLong(at - 2, shifted - 2 * kNext);
      tables.viaShort(at - 2, shifted - 2 * kNext);
      tables.viaLong(at - 1, shifted - kNext);
      tables.viaShort(at - 1, shifted - kNext);

      while (ZMT_RARELY(repeats4(at, recent.older))) {
        std::swap(recent.latest, recent.older);
        length = 4 + measure(at + 4, recent.latest, text.end);
        *next++ = {0, length, recent.latest};
        tables.viaLong(at, positionOf(text, at) << kTagBits);
        tables.viaShort(at, positionOf(text, at) << kTagBits);
        anchor = at += length;
        if (at >= limit) break;
      }
    }
    state = {at, anchor, next, recent};
  }

  const Tables tables_;
};

}  // namespace zmt::encode::ZMT_CPU
