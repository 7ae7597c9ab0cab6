#pragma once

// The priced finder, for the high levels. Compiled once for each processor: see cpu/loops.h.
//
// It looks for the cheapest path through a block. Going forwards, it offers each match to every
// position that the match could end at, and a position keeps its cheapest offer. The few cheapest
// ends so far stay open: a run of literals and another match can follow from each. They differ in
// their repeats, so a dearer one can win later, as it often does in tables of records.
namespace zmt::encode::ZMT_CPU {

// Where a match ends. Its distance is the first of the repeats.
struct PathNode {
  uint32_t start;
  uint32_t previous;  // the end of the match before it
  Repeats repeats;
};

template <int OpenEnds, typename... Tables>
class Priced final : public Finder {
  static constexpr int kTagBits = 8;
  using Table = Rows<kTagBits, Tables...>;

 public:
  static size_t workSize(size_t size) { return Walk::workSize(size); }

  Priced(uint32_t* memory, const Effort& effort)
      : rows_(memory, effort), effort_(effort), prices_(effort.toll) {}

  void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) override {
    rows_.enter(text, from, to, stride);
  }

  Matches find(const Text& text, const Hint* /*hints*/, const Repeats& repeats, Match* out,
               uint8_t* work) override {
    if (lesson_ == 0) {
      prices_.guess({text.start, static_cast<size_t>(text.end - text.start)});
      lesson_ = kFirstLesson;
    }
    Walk walk(*this, text, repeats, work);
    return walk.list(walk.forwards(), out);
  }

 private:
  // Prices are learnt again after this many bytes, which doubles each time.
  static constexpr uint32_t kFirstLesson = 128;
  static constexpr uint32_t kLongestLesson = 2 * KiB;
  // At every level, a position is not searched if a match goes on this far past it for this little.
  static constexpr uint32_t kDeep = 32;
  static constexpr int32_t kDeepSlack = 2 * kBit;
  // An open end that is this much dearer than the best is not worth a search.
  static constexpr int32_t kHopeless = 16 * kBit;

  // Positions here count from the start of the block.
  class Walk {
   public:
    static size_t workSize(size_t size) {
      return 2 * padded(size) * sizeof(uint32_t) + Table::kRingBytes +
             (size + 1) * sizeof(PathNode) + kOffers * sizeof(Offer);
    }

    Walk(Priced& finder, const Text& text, const Repeats& repeats, uint8_t* work)
        : finder_(finder),
          prices_(finder.prices_),
          text_(text),
          size_(static_cast<uint32_t>(text.end - text.start)),
          costs_(reinterpret_cast<int32_t*>(work)),
          ways_(reinterpret_cast<uint32_t*>(costs_ + padded(size_))),
          ring_(ways_ + padded(size_)),
          offers_(reinterpret_cast<Offer*>(ring_ + Table::kRingBytes / sizeof(uint32_t))),
          nodes_(reinterpret_cast<PathNode*>(offers_ + kOffers)) {
      std::fill_n(costs_, padded(size_), Prices::kNever);
      nodes_[0] = {0, 0, repeats};
      ends_.fill({0, Prices::kNever, 0});
      ends_[0] = {0, 0, repeats[0]};
    }

    // Gives the end of the last match on the cheapest path.
    ZMT_INLINE uint32_t forwards() {
      typename Table::Cursor cursor(finder_.rows_, text_, ring_);
      const Effort effort = finder_.effort_;
      int32_t literals = 0;  // the price of all bytes so far, if they were literals
      uint32_t nextLesson = finder_.lesson_;
      for (uint32_t i = 0;;) {
        std::array<int32_t, OpenEnds> opening;
        const int best = arrive(i, literals, opening);
        if (ZMT_RARELY(i >= std::min(nextLesson, size_))) {
          if (i == size_) {
            cursor.cover(text_.end, 0);
            return finish();
          }
          learn(ends_[best].at, i);
          nextLesson = i + (finder_.lesson_ = std::min(2 * finder_.lesson_, kLongestLesson));
        }
        const uint8_t* const at = text_.start + i;
        // Deep inside a match that goes on as cheaply, another seldom pays.
        const int32_t onward = opening[best] - prices_.ofRun(0);
        const bool isCovered = costs_[i + effort.tail] <= onward + effort.slack ||
                               costs_[i + kDeep] <= onward + kDeepSlack;
        if (!isCovered && size_ - i >= 4 && at != text_.base) {
          cursor.cover(at, Table::kBatch);
          const uint32_t length = ZMT_RARELY(size_ - i < 32)
                                      ? search<true>(i, best, opening, cursor)
                                      : search<false>(i, best, opening, cursor);
          if (ZMT_RARELY(length >= effort.enough)) {
            cursor.pass(at, length, effort.entered);
            ends_.fill({0, Prices::kNever, 0});
            i += length;
            continue;
          }
        }
        literals += prices_.ofLiteral(*at);
        ++i;
      }
    }

    Matches list(uint32_t last, Match* out) const {
      size_t count = 0;
      for (uint32_t end = last; end > 0; end = nodes_[end].previous) {
        const PathNode& node = nodes_[end];
        out[count++] = {node.start - node.previous, end - node.start, node.repeats[0]};
      }
      std::reverse(out, out + count);
      return {out, count, last};
    }

   private:
    struct Offer {
      uint32_t start;
      uint32_t previous;
      uint32_t distance;
    };
    // An offer must last until the walk comes to its end. That is within Prices::kLongest
    // positions, because the walk leaps to the end of any match that is long enough, from whichever
    // open end.
    static constexpr uint32_t kOffersPerPosition = 16;
    static constexpr uint32_t kOffers = Prices::kLongest * kOffersPerPosition;

    struct OpenEnd {
      uint32_t at;
      int32_t cost;  // less the price of the bytes before it as literals
      uint32_t distance;
    };

    static size_t padded(size_t size) { return (size + 64 + 15) / 16 * 16; }

    // Opens the end at `i` if it is among the cheapest. Gives what it costs to begin a match here
    // from each open end, and which is the least.
    ZMT_INLINE int arrive(uint32_t i, int32_t literals, std::array<int32_t, OpenEnds>& opening) {
      int worst = 0;
      for (int k = 0; k < OpenEnds; ++k) {
        opening[k] = ends_[k].cost + literals + prices_.ofRun(i - ends_[k].at);
        worst = opening[k] > opening[worst] ? k : worst;
      }
      if (const int32_t cost = costs_[i] + prices_.ofRun(0);
          costs_[i] < Prices::kNever && (cost <= opening[worst] || i == size_)) {
        const Offer& offer = offers_[ways_[i]];
        // Two ends with one distance would only ever try the same matches.
        for (int k = 0; OpenEnds > 1 && k < OpenEnds; ++k) {
          worst = ends_[k].distance == offer.distance ? k : worst;
        }
        if (cost <= opening[worst] || (i == size_ && costs_[i] - literals < ends_[worst].cost)) {
          PathNode node{offer.start, offer.previous, nodes_[offer.previous].repeats};
          offsetValue(offer.start - offer.previous, offer.distance, node.repeats);
          nodes_[i] = node;
          ends_[worst] = {i, costs_[i] - literals, offer.distance};
          opening[worst] = cost;
        }
      }
      int best = 0;
      for (int k = 1; k < OpenEnds; ++k) best = opening[k] < opening[best] ? k : best;
      return best;
    }

    uint32_t finish() {
      const OpenEnd* best = ends_.data();
      for (const OpenEnd& end : ends_) best = end.cost < best->cost ? &end : best;
      learn(best->at, size_);
      return best->at;
    }

    // Offers a match to the ends that lengths over `shorter` give.
    ZMT_INLINE void offer(const Offer& match, uint32_t shorter, uint32_t length, int32_t cost) {
      const uint32_t way = nextOffer_++ % kOffers;
      offers_[way] = match;
      const uint32_t last = match.start + length;
      if (ZMT_RARELY(length >= finder_.effort_.enough)) {
        if ((cost += prices_.ofLength(length)) < costs_[last])
          costs_[last] = cost, ways_[last] = way;
        return;
      }
      // Whole groups of eight, so that each load finds the store before it in one piece.
      uint32_t group = (match.start + shorter + 1) & ~7U;
      do {
        const int32_t* const prices =
            prices_.ofLengths() + static_cast<int32_t>(group - match.start);
        relax8(costs_ + group, ways_ + group, prices, cost, last - group + 1, way);
      } while ((group += 8) <= last);
    }

    // Gives the longest length that was offered, or kMinMatch - 1.
    template <bool IsNearEnd>
    ZMT_INLINE uint32_t offerRepeats(uint32_t i, uint32_t previous, int32_t cost, uint32_t reach,
                                     uint32_t count) {
      const uint8_t* const at = text_.start + i;
      const uint32_t shift = previous == i;
      uint32_t longest = kMinMatch - 1;
      for (uint32_t k = shift; k < count; ++k) {
        const uint32_t distance = nodes_[previous].repeats[k];
        if (distance - 1 >= reach || (MEM_readLE32(at) ^ MEM_readLE32(at - distance)) << 8 != 0)
          continue;
        const uint32_t length = measure<IsNearEnd>(at, distance, text_.end);
        if (length <= longest) continue;
        offer({i, previous, distance}, longest, length, cost + prices_.ofOffset(k + 1 - shift));
        longest = length;
      }
      return longest;
    }

    // Offers the matches at `i`, and gives the length of the longest.
    template <bool IsNearEnd>
    ZMT_INLINE uint32_t search(uint32_t i, int best, const std::array<int32_t, OpenEnds>& opening,
                               typename Table::Cursor& cursor) {
      const uint8_t* const at = text_.start + i;
      const uint32_t reach = reachAt(text_, at);
      const uint32_t first = nextOffer_;

      // The tables go from short to long, so the distances grow. One counts only if it is longer
      // than all before it, or if that cannot be told from 32 bytes.
      std::array<uint32_t, Table::kWays + 8> distances;
      std::array<uint32_t, Table::kWays + 1> lengths;
      const uint32_t* const end =
          gather<Table::kWays, kTagBits>(cursor.gapsAt(at), reach, distances.data());
      const uint32_t previous = ends_[best].at;
      uint32_t longest = offerRepeats<IsNearEnd>(i, previous, opening[best], reach, 3);
      uint32_t kept = 0;
      uint32_t bar = std::min(longest, 31U);
      for (const uint32_t* next = distances.data(); next < end; ++next) {
        const uint32_t distance = distances[kept] = *next;
        const uint32_t length = lengths[kept] = measure32<IsNearEnd>(at, distance, text_.end);
        kept += length > bar;
        bar = std::max(bar, length - (length >> 5));
      }
      uint32_t others = 0;
      for (int k = 0; OpenEnds > 1 && k < OpenEnds; ++k) {
        if (k == best || opening[k] > opening[best] + kHopeless) continue;
        others = std::max(others, offerRepeats<IsNearEnd>(i, ends_[k].at, opening[k], reach, 2));
      }

      const auto mayOffer = [&]() ZMT_INLINE_LAMBDA {
        return nextOffer_ - first < kOffersPerPosition;
      };
      for (uint32_t k = 0; k < kept && mayOffer(); ++k) {
        const uint32_t distance = distances[k];
        uint32_t length = lengths[k];
        if (ZMT_RARELY(length == 32)) {
          if (longest == size_ - i || !repeats4(at + std::max(longest, 3U) - 3, distance)) continue;
          if ((length = measureOn(at, distance, 32, text_.end)) <= longest) continue;
        }
        offer({i, previous, distance}, longest, length,
              opening[best] + prices_.ofOffset(distance + 3));
        longest = length;
      }
      const uint32_t enough = std::min({finder_.effort_.enough, size_ - i, Table::kMostProbed});
      for (uint32_t probed = Table::kLeastProbed - 1; probed < longest && longest < enough;) {
        probed = longest;
        const uint32_t* const end = cursor.gatherPast(at, longest, reach, distances.data());
        for (const uint32_t* next = distances.data(); next < end && longest < size_ - i; ++next) {
          if (!repeats4(at + longest - 3, *next) || !mayOffer()) continue;
          const uint32_t length = measure<IsNearEnd>(at, *next, text_.end);
          if (length <= longest) continue;
          offer({i, previous, *next}, longest, length, opening[best] + prices_.ofOffset(*next + 3));
          longest = length;
        }
      }
      return std::max(longest, others);
    }

    // Counts the symbols on the path that ends at `last`, back to where the last lesson stopped.
    ZMT_NOINLINE void learn(uint32_t last, uint32_t now) {
      const uint8_t* const start = text_.start;
      prices_.countLiterals(start + std::max(last, learnt_), start + now);
      for (uint32_t end = last; end > learnt_; end = nodes_[end].previous) {
        const PathNode& node = nodes_[end];
        const uint32_t run = node.start - node.previous;
        Repeats before = nodes_[node.previous].repeats;
        prices_.countMatch(run, end - node.start, offsetValue(run, node.repeats[0], before));
        prices_.countLiterals(start + std::max(node.previous, learnt_), start + node.start);
      }
      prices_.update(now - learnt_);
      learnt_ = now;
    }

    Priced& finder_;
    Prices& prices_;
    const Text text_;
    const uint32_t size_;
    // For each position: the cheapest offer of a match that ends there.
    int32_t* const costs_;
    uint32_t* const ways_;
    uint32_t* const ring_;
    Offer* const offers_;
    PathNode* const nodes_;
    std::array<OpenEnd, OpenEnds> ends_;
    uint32_t nextOffer_ = 0;
    uint32_t learnt_ = 0;
  };

  Table rows_;
  const Effort effort_;
  Prices prices_;
  uint32_t lesson_ = 0;
};

}  // namespace zmt::encode::ZMT_CPU
