#pragma once

// The greedy finder, for the default level. Compiled once for each processor: see cpu/loops.h.
//
// One table holds the latest position for a hash of 8 bytes, and one for a hash of 5, or of
// `TextBytes` in text with long matches. It takes the first match that it sees, unless the next
// position has a longer one. Only the positions at the two ends of a match are entered.
//
// Every instruction counts here, so one product gives a position's two slots and its tag. The tag
// is the high part of an entry, and the gap between two entries is their distance as it stands.
namespace zmt::encode::ZMT_CPU {

template <int TextBytes>
class Greedy final : public Finder {
 public:
  static size_t workSize(size_t /*size*/) { return 0; }

  Greedy(uint32_t* memory, const Effort& effort)
      : tables_{memory + (size_t{1} << effort.logs[1]), memory, 64U - effort.logs[0],
                64U - effort.logs[1], 0},
        shortLog_(effort.logs[0]) {
    std::fill(memory, tables_.shorter + (size_t{1} << effort.logs[0]), 0);
  }

  void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) override {
    suit(text);
    const Tables tables = tables_;
    const ptrdiff_t count = std::min(to - from, text.end - from - 8);
    for (ptrdiff_t at = 0; at < count; at += stride) {
      const Key key = tables.keyOf(from + at, positionOf(text, from + at));
      *key.longer = key.entry;
      if (stride == 1) *key.shorter = key.entry;
    }
  }

  Matches find(const Text& block, const Hint* hint, const Repeats& repeats, Match* const out,
               uint8_t* /*work*/) override {
    if (block.end - block.base <= kUnused + kMargin) return {out, 0, 0};
    suit(block);
    const Text text = block;
    Text used = text;
    used.base += kUnused;
    const uint8_t* const first = std::max(text.start, used.base + 1);
    State state{first, text.start, out, {repeats, used, first}};
    const uint8_t* const wideLimit = text.end - std::min<ptrdiff_t>(text.end - text.start, 36);
    for (; hint->start < wideLimit; ++hint) {
      run<false>(text, std::min(hint->start + kUnused, wideLimit), state);
      if (hint->distance <= reachAt(used, state.at)) state.recent.take(*hint, state.at);
    }
    run<false>(text, wideLimit, state);
    run<true>(text, text.end - kMargin, state);
    if (TextBytes != 5) wereLong_ = areLong(out, state.next);
    return {out, static_cast<size_t>(state.next - out),
            static_cast<size_t>(state.anchor - text.start)};
  }

 private:
  // Eight bytes are hashed at up to two positions on.
  static constexpr ptrdiff_t kMargin = 10;
  // No candidate lies this near the base, so the bytes before one can be read without a check.
  static constexpr ptrdiff_t kUnused = 8;
  // A short match from far back saves nothing in text, so more of that table is not worth its
  // cache.
  static constexpr uint32_t kMostTextLog = 15;

  struct Key {
    uint32_t* shorter;
    uint32_t* longer;
    uint32_t entry;

    // The distances of the two candidates, which are huge if their tags differ.
    [[nodiscard]] ZMT_INLINE uint32_t byShort() const { return entry - *shorter; }
    [[nodiscard]] ZMT_INLINE uint32_t byLong() const { return entry - *longer; }
    ZMT_INLINE void enter() const { *shorter = *longer = entry; }
  };

  struct Tables {
    uint32_t* shorter;
    uint32_t* longer;
    uint32_t shortShift;
    uint32_t longShift;
    uint32_t unhashed;  // the bits of eight bytes that the short hash leaves out

    // The tag comes from bits of the product that depend on only four bytes, and that are mostly
    // no part of either slot's number.
    ZMT_INLINE Key keyOf(const uint8_t* at, uint32_t position) const {
      const uint64_t product = productOf(at);
      return {shorter + (product << (TextBytes == 5 ? 24 : unhashed) >> shortShift),
              longer + (product >> longShift), static_cast<uint32_t>(product) * 8 + position};
    }
  };

  void suit(const Text& text) {
    if constexpr (TextBytes != 5) {
      const bool isBinary = looksBinary(text);
      tables_.unhashed = 64 - 8 * (isBinary || !wereLong_ ? 5 : TextBytes);
      tables_.shortShift = 64 - (isBinary ? shortLog_ : std::min(shortLog_, kMostTextLog));
    }
  }

  // Whether some of the matches are eight bytes long on average.
  static bool areLong(const Match* first, const Match* end) {
    ptrdiff_t surplus = 0;
    for (ptrdiff_t i = 0; i < end - first; i += 31)
      surplus += std::min<ptrdiff_t>(first[i].length, 32) - 8;
    return surplus > 0;
  }

  struct Found {
    const uint8_t* start;
    uint32_t length;  // up to 32
    uint32_t distance;
  };

  // Both candidates are measured whatever they are, which is cheaper than to ask. `rival` is for
  // the position after `at`.
  template <bool IsNearEnd>
  static ZMT_INLINE Found longerOf(const uint8_t* at, uint32_t distance, uint32_t rival,
                                   uint32_t reach, const uint8_t* end) {
    rival = ifLess(rival, reach, rival, distance);
    const uint32_t length = measure32<IsNearEnd>(at, distance, end);
    const uint32_t other = measure32<IsNearEnd>(at + 1, rival, end);
    return {at + (length < other), ifLess(length, other, other, length),
            ifLess(length, other, rival, distance)};
  }

  // Here both are for `at`, and the repeat is cheaper to name.
  template <bool IsNearEnd>
  static ZMT_INLINE Found repeatOr(const uint8_t* at, uint32_t repeat, uint32_t rival,
                                   uint32_t reach, const uint8_t* end) {
    rival = ifLess(rival, reach, rival, repeat);
    const uint32_t length = measure32<IsNearEnd>(at, repeat, end);
    const uint32_t other = measure32<IsNearEnd>(at, rival, end);
    return {at, ifLess(length + 2, other, other, length), ifLess(length + 2, other, rival, repeat)};
  }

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
    const uint8_t* const floor = text.base + kUnused;
    const uint8_t* const limit = text.end - kMargin;
    // This is positionOf, in one addition.
    const auto lowOf = [](const uint8_t* at) {
      return static_cast<uint32_t>(reinterpret_cast<uintptr_t>(at));
    };
    const uint32_t bias = text.origin - lowOf(text.base);
    const auto keyOf = [&](const uint8_t* at, int32_t offset) ZMT_INLINE_LAMBDA {
      return tables.keyOf(at + offset, lowOf(at) + bias + offset);
    };
    auto [at, anchor, next, recent] = state;
    while (at < stop) {
      const uint32_t reach = std::min(static_cast<uint32_t>(at - floor), text.window);
      const Key first = keyOf(at, 0);
      const Key second = keyOf(at, 1);
      const uint32_t byLong = first.byLong();
      const uint32_t here = ifLess(byLong, reach, byLong, first.byShort());
      first.enter();
      const uint32_t rival = second.byLong();
      const uint32_t byShort = second.byShort();
      *second.shorter = second.entry;
      const auto moveOn = [&](const uint8_t* at) ZMT_INLINE_LAMBDA {
        *second.longer = second.entry;
        const Key third = keyOf(at, 1);
        const uint32_t distance = third.byLong();
        third.enter();
        return distance;
      };

      Found found;
      if (repeats4(at + 1, recent.latest)) {
        *second.longer = second.entry;
        found = repeatOr<IsNearEnd>(at + 1, recent.latest, rival, reach, text.end);
      } else if (here < reach) {
        *second.longer = second.entry;
        found = longerOf<IsNearEnd>(at, here, rival, reach, text.end);
      } else if (repeats4(at + 2, recent.latest)) {
        ++at;
        found = repeatOr<IsNearEnd>(at + 1, recent.latest, moveOn(at), reach, text.end);
      } else if (const uint32_t there = ifLess(rival, reach, rival, byShort); there < reach) {
        ++at;
        found = longerOf<IsNearEnd>(at, there, moveOn(at), reach, text.end);
      } else {
        // The long table has got only the first of the two, and so remembers further back. The
        // longer there has been no match, the longer the step.
        const ptrdiff_t step = 2 + ((at - anchor) >> 7);
        at += ZMT_RARELY(step > 2) ? std::min(step, text.end - at) : 2;
        continue;
      }
      if (!IsNearEnd) keyOf(at, 2).enter();
      auto [start, length, distance] = found;
      // An entry may by chance give the distance 0, at which every byte matches.
      if (IsNearEnd || ZMT_RARELY(length - 4 >= 32 - 4)) {
        if (length < 4 || distance == 0) {
          at += 3;
          continue;
        }
        if (length == 32) {
          length = measureOn(start, distance, 32, text.end);
          if (const uint32_t run = runPast(start, length, text.end); ZMT_RARELY(run != 0)) {
            start += kBeforeRun, length = run, distance = 1;
          }
        }
      }

      const auto literals = static_cast<uint32_t>(start - anchor);
      uint32_t back = sameBefore8(start, start - distance);
      back = ifLess(back, literals, back, literals);
      if (ZMT_RARELY(back == 8)) back = measureBack(start, distance, anchor, text.base);
      *next++ = {literals - back, length + back, distance};
      recent.use(distance);
      anchor = at = start + length;
      if (ZMT_RARELY(at >= limit)) break;
      keyOf(at, -2).enter();
      keyOf(at, -1).enter();

      while (ZMT_RARELY(repeats4(at, recent.older))) {
        std::swap(recent.latest, recent.older);
        length = 4 + measure(at + 4, recent.latest, text.end);
        *next++ = {0, length, recent.latest};
        keyOf(at, 0).enter();
        anchor = at += length;
        if (at >= limit) break;
      }
    }
    state = {at, anchor, next, recent};
  }

  Tables tables_;
  const uint32_t shortLog_;
  bool wereLong_ = false;  // the last block's matches
};

}  // namespace zmt::encode::ZMT_CPU
