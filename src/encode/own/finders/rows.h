#pragma once

// The tables of the lazy and priced finders. Compiled once for each processor: see cpu/loops.h.
//
// Each table hashes a different number of bytes, and keeps the latest few entries of a hash in a
// row. A short hash finds the nearest matches and a long one the longest, so a few ways of each do
// the work of a deep search.
//
// Positions are entered in batches, ahead of the search, and what they push aside is kept in a
// ring. A batch takes no branch, so its misses of the cache overlap, and a search never waits for a
// row.
namespace zmt::encode::ZMT_CPU {

// A table that hashes `Bytes` bytes or, in text, `TextBytes`.
template <int Bytes, int Ways, int TextBytes = Bytes>
struct By {
  static constexpr int kBytes = TextBytes;
  static constexpr int kBinaryBytes = Bytes;
  static constexpr int kWays = Ways;
};

template <int TagBits, typename... Tables>
class Rows {
 public:
  static constexpr int kWays = (Tables::kWays + ...);
  static constexpr int kMostWays = std::max({Tables::kWays...});
  static constexpr ptrdiff_t kBatch = 16;
  static constexpr ptrdiff_t kRing = 256;
  static constexpr size_t kRingBytes = (kRing * kWays + 8) * sizeof(uint32_t);
  // The lengths that gatherPast takes.
  static constexpr uint32_t kLeastProbed = std::max(4, std::min({Tables::kBytes...}));
  static constexpr uint32_t kMostProbed = kRing - 3 * kBatch;
  // Or gatherPast would run over into the next position's gaps.
  static_assert(std::array{Tables::kWays...}.back() == kMostWays);

  Rows(uint32_t* memory, const Effort& effort) {
    size_t table = 0;
    for (const uint32_t ways : {Tables::kWays...}) {
      const size_t entries = size_t{1} << effort.logs[table];
      tables_[table] = {memory, 32U - effort.logs[table] + highBit(ways), 0};
      memory = std::fill_n(memory, entries, 0);
      ++table;
    }
    fetches_ = static_cast<size_t>(memory - tables_[0].entries) >= kFetchedFrom;
  }

  // Comes before each block, and before its history is entered.
  void suit(const Text& text) {
    if constexpr (((Tables::kBytes != Tables::kBinaryBytes) || ...)) {
      const bool isBinary = looksBinary(text);
      Table* table = tables_.data();
      ((table++->unhashed = 64 - 8 * (isBinary ? Tables::kBinaryBytes : Tables::kBytes)), ...);
    }
  }

  void enter(const Text& text, const uint8_t* from, const uint8_t* to, size_t stride) const {
    constexpr size_t kAhead = 8;
    const Layout tables = tables_;
    std::array<uint32_t, kWays> unused;
    const ptrdiff_t count = std::min(to - from, text.end - from - kRead);
    for (ptrdiff_t at = 0; at < count; at += stride) {
      if (const ptrdiff_t soon = at + kAhead * stride; soon < count) fetch(tables, from + soon);
      exchangeAll(tables, from + at, positionOf(text, from + at) << TagBits, unused.data());
    }
  }

  // Whether one of the latest entries of any table is within reach.
  static ZMT_INLINE bool hasCandidate(const uint32_t* gaps, uint32_t reach) {
    return isAnyInReach<kLatest, TagBits>(gaps, reach);
  }

  // One block's way through the tables.
  class Cursor {
   public:
    // `ring` has kRingBytes.
    Cursor(const Rows& rows, const Text& text, uint32_t* ring)
        : rows_(&rows), text_(&text), ring_(ring), first_(text.start), next_(text.start) {}

    // The first position that has not been entered.
    [[nodiscard]] const uint8_t* next() const { return next_; }

    // Enters `count` positions from `at`, and all before them.
    ZMT_INLINE void cover(const uint8_t* at, ptrdiff_t count) {
      while (next_ - at < count) {
        uint32_t* const gaps = gapsAt(next_);
        if (!ZMT_RARELY(text_->end - next_ < 2 * kBatch + kRead)) {
          rows_->fill(next_, positionOf(*text_, next_), gaps);
          next_ += kBatch;
        } else if (next_ < text_->end) {
          next_ += rows_->fillNearEnd(*text_, next_, gaps);
        } else {
          return;
        }
      }
    }

    // Of a long match, enters only about `entered` positions, at its two ends.
    ZMT_INLINE void pass(const uint8_t* at, uint32_t length, uint32_t entered) {
      if (!ZMT_RARELY(at + length - next_ > static_cast<ptrdiff_t>(entered + 2))) return;
      cover(next_, entered / 2);
      skipTo(at + length - 2 - entered / 4);
    }

    // Leaves out the positions before `at` that have not been entered yet.
    ZMT_INLINE void skipTo(const uint8_t* at) {
      if (at > next_) first_ = next_ = at;
    }

    // For a position that was entered lately: the gaps to its candidates, table by table.
    [[nodiscard]] ZMT_INLINE uint32_t* gapsAt(const uint8_t* at) const {
      return ring_ + ((at - first_) & (kRing - 1)) * kWays;
    }

    // A match that is longer than `length` must also match the bytes that end just past it. Those
    // have a row of their own, in the table with the longest hash that fits. Lists its distances.
    ZMT_INLINE uint32_t* gatherPast(const uint8_t* at, uint32_t length, uint32_t reach,
                                    uint32_t* out) {
      const Widest widest = kWidest[std::min<uint32_t>(length, kRead)];
      const uint8_t* const probe = at + length + 1 - widest.bytes;
      cover(probe, 1);
      return gather<kMostWays, TagBits>(gapsAt(probe) + widest.first, reach, out);
    }

   private:
    const Rows* rows_;
    const Text* text_;
    uint32_t* ring_;
    const uint8_t* first_;
    const uint8_t* next_;
  };

 private:
  static constexpr ptrdiff_t kRead = std::max({8, Tables::kBytes...});
  // Tables with fewer entries than this stay in the cache.
  static constexpr size_t kFetchedFrom = size_t{1} << 18;

  // A bit for each way that is among the first four of its table.
  static constexpr uint32_t kLatest = [] {
    uint32_t latest = 0;
    int first = 0;
    for (const int ways : {Tables::kWays...}) {
      latest |= ((1U << std::min(ways, 4)) - 1) << first;
      first += ways;
    }
    return latest;
  }();

  // For each length, the table with the longest hash that is no longer.
  struct Widest {
    uint8_t bytes;
    uint8_t first;  // of its ways, among all
  };
  static constexpr auto kWidest = [] {
    std::array<Widest, kRead + 1> all{};
    uint8_t first = 0;
    for (const auto& [bytes, ways] : {std::pair{Tables::kBytes, Tables::kWays}...}) {
      for (size_t length = bytes; length < all.size(); ++length) {
        all[length] = {static_cast<uint8_t>(bytes), first};
      }
      first += ways;
    }
    return all;
  }();

  struct Table {
    uint32_t* entries;
    uint32_t shift;
    uint32_t unhashed;  // the bits of eight bytes that are left out, if the content decides
  };
  using Layout = std::array<Table, sizeof...(Tables)>;

  template <typename Shape>
  static ZMT_INLINE uint32_t* rowOf(const Table& table, uint32_t hash) {
    return table.entries + size_t{hash >> table.shift} * Shape::kWays;
  }

  template <typename Shape>
  static ZMT_INLINE uint32_t hashFor(const Table& table, const uint8_t* at) {
    if constexpr (Shape::kBytes == Shape::kBinaryBytes) return hashOf<Shape::kBytes>(at);
    return productOf(at) << table.unhashed >> 32;
  }

  static ZMT_INLINE auto hashesOf(const Layout& tables, const uint8_t* at) {
    const Table* table = tables.data();
    return std::array{hashFor<Tables>(*table++, at)...};
  }

  static ZMT_INLINE void fetch(const Layout& tables, const uint8_t* at) {
    const auto hashes = hashesOf(tables, at);
    size_t i = 0;
    ((prefetch(reinterpret_cast<uintptr_t>(rowOf<Tables>(tables[i], hashes[i]))), ++i), ...);
  }

  static ZMT_INLINE void exchangeAll(const Layout& tables, const uint8_t* at, uint32_t shifted,
                                     uint32_t* gaps) {
    const auto hashes = hashesOf(tables, at);
    size_t i = 0;
    ((exchange<Tables::kWays>(rowOf<Tables>(tables[i], hashes[i]), hashes[i] + shifted, gaps),
      gaps += Tables::kWays, ++i),
     ...);
  }

  // The next batch's bytes must be there to read as well.
  ZMT_NOINLINE void fill(const uint8_t* __restrict at, uint32_t position,
                         uint32_t* __restrict gaps) const {
    const Layout tables = tables_;
    const uint32_t shifted = position << TagBits;
    const auto enterAll = [&](auto fetches) ZMT_INLINE_LAMBDA {
      ZMT_UNROLL
      for (uint32_t i = 0; i < kBatch; ++i) {
        if (fetches) fetch(tables, at + i + kBatch);
        exchangeAll(tables, at + i, shifted + (i << TagBits), gaps + size_t{i} * kWays);
      }
    };
    fetches_ ? enterAll(std::true_type{}) : enterAll(std::false_type{});
  }

  // Hashes a copy that goes on in zeros, and gives the number of positions.
  ZMT_NOINLINE ptrdiff_t fillNearEnd(const Text& text, const uint8_t* at, uint32_t* gaps) const {
    std::array<uint8_t, kBatch + kRead> copy{};
    std::memcpy(copy.data(), at, std::min<size_t>(text.end - at, copy.size()));
    const ptrdiff_t count = std::min(text.end - at, kBatch);
    for (ptrdiff_t i = 0; i < count; ++i) {
      exchangeAll(tables_, &copy[i], positionOf(text, at + i) << TagBits, gaps + i * kWays);
    }
    return count;
  }

  Layout tables_;
  bool fetches_;
};

}  // namespace zmt::encode::ZMT_CPU
