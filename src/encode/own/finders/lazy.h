#pragma once

// The lazy finder, for the middle levels. Compiled once for each processor: see cpu/loops.h.
//
// At a position with a candidate, it scores all the candidates there and at the next few positions,
// and goes on for as long as the last of those wins. It then asks for a match that reaches past the
// end of the winner. Scoring takes no branch, since which candidate wins cannot be predicted.
// With `StopsEarly`, it never goes on past the first few positions.
namespace zmt::encode::ZMT_CPU {

template <int Positions, bool StopsEarly, typename... Tables>
class Lazy final : public Finder {
  static constexpr int kTagBits = 9;
  using Table = Rows<kTagBits, Tables...>;

 public:
  static size_t workSize(size_t /*size*/) { return Table::kRingBytes; }

  Lazy(uint32_t* memory, const Effort& effort) : rows_(memory, effort), effort_(effort) {}

  void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) override {
    rows_.suit(text);
    rows_.enter(text, from, to, stride);
  }

  Matches find(const Text& text, const Hint* hint, const Repeats& repeats, Match* const out,
               uint8_t* work) override {
    if (text.end - text.start <= kMargin) return {out, 0, 0};
    rows_.suit(text);
    State state{{rows_, text, reinterpret_cast<uint32_t*>(work)},
                text.start + (text.start == text.base),
                text.start,
                out,
                {repeats, text, text.start}};
    const uint8_t* const wideLimit = text.end - std::min(text.end - text.start, kWideMargin);
    for (; hint->start < wideLimit; ++hint) {
      run<false>(text, hint->start, state);
      state.recent.take(*hint, state.at);
    }
    run<false>(text, wideLimit, state);
    run<true>(text, text.end - kMargin, state);
    state.cursor.cover(text.end, 0);
    return {out, static_cast<size_t>(state.next - out),
            static_cast<size_t>(state.anchor - text.start)};
  }

 private:
  static constexpr ptrdiff_t kMargin = 4 + Positions;
  static constexpr ptrdiff_t kWideMargin = 32 + Positions;
  // The positions that are entered before a search. A few more make for better matches later.
  static constexpr ptrdiff_t kAhead = Positions + (StopsEarly ? 0 : 6);
  // Scores are in bits: about what a byte is worth, and what a literal before the match costs.
  static constexpr uint32_t kByte = 4;
  static constexpr uint32_t kDelay = 4;
  // What the two repeats get in place of a distance's points.
  static constexpr uint32_t kForLatest = 32;
  static constexpr uint32_t kForOlder = 30;
  // A match that scores as much as 32 bytes is not held against the next position.
  static constexpr bool kTrustsLong = StopsEarly && Positions == 2;
  static constexpr bool kTriesOlder = Table::kWays >= 8;

  struct State {
    typename Table::Cursor cursor;
    const uint8_t* at;
    const uint8_t* anchor;  // the end of the last match
    Match* next;
    Recent recent;
  };

  // A candidate's key is one number, so that the best is the greatest: its score, for a length of
  // up to 32, and under that its nearness.
  static constexpr int kScoreShift = 24;
  static constexpr uint32_t kNearness = (1 << kScoreShift) - 1;

  static ZMT_INLINE uint32_t scoreOf(uint32_t length, uint32_t distance) {
    return kByte * length + ZSTD_countLeadingZeros32(distance);
  }

  // The length that a score stands for. It is never too long, since the same distance cannot get a
  // whole byte's points more as another kind of candidate. From a table it gets up to 31.
  static_assert(kForLatest >= 31 && kForLatest >= kForOlder && kForOlder + kByte > 31);
  static ZMT_INLINE uint32_t lengthOf(uint32_t score, uint32_t distance, Recent recent) {
    uint32_t points = ZSTD_countLeadingZeros32(distance);
    if (kTriesOlder) points = ifSame(distance, recent.older, kForOlder, points);
    points = ifSame(distance, recent.latest, kForLatest, points);
    return ifLess(score, points, 0, score - points) / kByte;
  }

  template <bool IsNearEnd>
  static ZMT_INLINE uint32_t search(const Text& text, const uint8_t* at, const uint32_t* gaps,
                                    uint32_t reach, Recent recent) {
    const uint32_t repeat = recent.latest;
    const uint32_t repeated = measure32<IsNearEnd>(at, repeat, text.end);
    const uint32_t score = ifLess(repeated, kMinMatch, 0, kByte * repeated + kForLatest);
    uint32_t best = score << kScoreShift | (repeat ^ kNearness);
    const auto consider = [&](uint32_t length, uint32_t key) ZMT_INLINE_LAMBDA {
      key += kByte * length << kScoreShift;
      best = ifLess(best, key, key, best);
    };
    if constexpr (kTriesOlder) {
      const uint32_t length = measure32<IsNearEnd>(at, recent.older, text.end);
      const uint32_t older = ifLess(length, 4, 0, kForOlder);
      consider(length, older << kScoreShift | (recent.older ^ kNearness));
    }
    if constexpr (Table::kWays <= 8 && !IsNearEnd) {
      // A few candidates are cheaper measured than sorted out.
      std::array<int32_t, 8> backs;
      std::array<uint32_t, 8> keys;
      rank<Table::kWays, kTagBits>(gaps, reach, backs.data(), keys.data());
      ZMT_UNROLL
      for (int way = 0; way < Table::kWays; ++way) consider(same32(at, at + backs[way]), keys[way]);
    } else {
      std::array<uint32_t, Table::kWays + 8> distances;
      const uint32_t* const end = gather<Table::kWays, kTagBits>(gaps, reach, distances.data());
      for (const uint32_t* next = distances.data(); next < end; ++next) {
        consider(measure32<IsNearEnd>(at, *next, text.end), plain::keyOfDistance(*next));
      }
    }
    return best;
  }

  struct Choice {
    const uint8_t* start;
    uint32_t length;
    uint32_t distance;
    uint32_t score;

    // Takes the match that covers the four bytes up to just past this one's end, if it is better.
    ZMT_INLINE bool improve(const Text& text, const uint8_t* anchor, uint32_t other) {
      const uint8_t* const end = start + length;
      if (end == text.end || !repeats4(end - 3, other)) return false;
      const uint8_t* const from = end - 3 - measureBack(end - 3, other, anchor, text.base);
      // Past a few literals it is better left to follow this one.
      if (from - start > kMostDelayed) return false;
      const auto longer = static_cast<uint32_t>(end - from) + measure(end, other, text.end);
      const uint32_t late = kDelay * std::max<ptrdiff_t>(from - start, 0);
      if (scoreOf(longer, other) <= score + late) return false;
      *this = {from, longer, other, scoreOf(longer, other)};
      return true;
    }
  };
  static constexpr ptrdiff_t kMostDelayed = 2;

  // Finds the matches that start before `stop`.
  template <bool IsNearEnd>
  ZMT_NOINLINE void run(const Text& block, const uint8_t* const stop, State& state) const {
    const Text text = block;
    const Effort effort = effort_;
    const uint32_t enough = std::min(effort.enough, Table::kMostProbed);
    auto cursor = state.cursor;
    const uint8_t* at = state.at;
    const uint8_t* anchor = state.anchor;
    Match* next = state.next;
    Recent recent = state.recent;
    while (at < stop) {
      cursor.cover(at, kAhead);
      const uint32_t reach = reachAt(text, at);
      if (!Table::hasCandidate(cursor.gapsAt(at), reach) && !repeats4(at, recent.latest)) {
        // Long after the last match, whole batches are left out.
        if (ZMT_RARELY(at - anchor > 512 && cursor.next() - at == kAhead)) {
          cursor.skipTo(at += std::min((at - anchor) >> 5, text.end - at));
        } else {
          ++at;
        }
        continue;
      }

      uint32_t best = search<IsNearEnd>(text, at, cursor.gapsAt(at), reach, recent);
      while (!kTrustsLong || best >> kScoreShift < kByte * 32) {
        uint32_t lead = 0;
        uint32_t bar = best >> kScoreShift;
        ZMT_UNROLL
        for (uint32_t i = 1; i < Positions; ++i) {
          const uint32_t key =
              search<IsNearEnd>(text, at + i, cursor.gapsAt(at + i), reach, recent);
          bar += i == 1 ? kDelay : kDelay - 1;
          lead = ifLess(bar, key >> kScoreShift, i, lead);
          best = ifLess(bar, key >> kScoreShift, key, best);
          bar = ifLess(bar, key >> kScoreShift, key >> kScoreShift, bar);
        }
        at += lead;
        if (StopsEarly || lead < Positions - 1 || at >= stop) break;
        cursor.cover(at, Positions);
      }

      const uint32_t distance = ~best & kNearness;
      Choice choice{at, lengthOf(best >> kScoreShift, distance, recent), distance,
                    best >> kScoreShift};
      if (ZMT_RARELY(choice.length < kMinMatch + (distance != recent.latest))) {
        ++at;
        continue;
      }
      if (ZMT_RARELY(choice.length == 32)) {
        choice.length = measureOn(at, choice.distance, 32, text.end);
        choice.score += kByte * (choice.length - 32);
        std::array<uint32_t, Table::kWays + 8> distances;
        const uint32_t* const end =
            gather<Table::kWays, kTagBits>(cursor.gapsAt(at), reach, distances.data());
        for (const uint32_t* other = distances.data(); other < end; ++other) {
          choice.improve(text, anchor, *other);
        }
        if (StopsEarly) {
          if (const uint32_t run = runPast(choice.start, choice.length, text.end); run != 0) {
            choice = {choice.start + kBeforeRun, run, 1, scoreOf(run, 1)};
          }
        }
      }
      const uint32_t back = measureBack(choice.start, choice.distance, anchor, text.base);
      choice = {choice.start - back, choice.length + back, choice.distance,
                choice.score + kByte * back};
      for (uint32_t round = 0; round < effort.tail; ++round) {
        const ptrdiff_t length = choice.start + choice.length - at;
        if (length < Table::kLeastProbed + Positions - 1 || length >= enough ||
            at + length == text.end) {
          break;
        }
        std::array<uint32_t, Table::kMostWays + 8> distances;
        const uint32_t* const end = cursor.gatherPast(at, length, reach, distances.data());
        bool isBetter = false;
        for (const uint32_t* other = distances.data(); other < end; ++other) {
          isBetter |= choice.improve(text, anchor, *other);
        }
        if (!isBetter) break;
      }

      *next++ = {static_cast<uint32_t>(choice.start - anchor), choice.length, choice.distance};
      recent.use(choice.distance);
      anchor = choice.start + choice.length;
      while (text.end - anchor >= 4 && ZMT_RARELY(repeats4(anchor, recent.older))) {
        std::swap(recent.latest, recent.older);
        const uint32_t length = 4 + measure(anchor + 4, recent.latest, text.end);
        *next++ = {0, length, recent.latest};
        anchor += length;
      }
      cursor.pass(at, static_cast<uint32_t>(anchor - at), effort.entered);
      at = anchor;
    }
    state = {cursor, at, anchor, next, recent};
  }

  Table rows_;
  const Effort effort_;
};

}  // namespace zmt::encode::ZMT_CPU
