#include "encode/own/entropy/sequence_tables.h"

#include <algorithm>
#include <cstring>

namespace zmt::encode {
namespace {

enum class Mode : uint8_t { Predefined, OneSymbol, Described, Repeated };

constexpr uint32_t kImpossible = UINT32_MAX;
constexpr size_t kLongestHeader = 4;
constexpr uint32_t kLongCount = 0x7F00;

void build(const Shares& shares, FSE_CTable* table) {
  std::array<uint32_t, FSE_BUILD_CTABLE_WORKSPACE_SIZE_U32(MaxML, MLFSELog)> work;
  FSE_buildCTable_wksp(table, shares.of.data(), shares.symbols - 1, shares.log, work.data(),
                       sizeof work);
}

struct Alphabet {
  Alphabet(const int16_t* usual, uint8_t usualSymbols, uint8_t usualLog, uint32_t symbols,
           uint32_t mostLog)
      : symbols(symbols), mostLog(mostLog) {
    std::copy_n(usual, usualSymbols, predefined.of.begin());
    predefined.symbols = usualSymbols;
    predefined.log = usualLog;
    build(predefined, table.data());
  }

  uint32_t symbols;
  uint32_t mostLog;
  Shares predefined;
  std::array<FSE_CTable, FSE_CTABLE_SIZE_U32(ML_DEFAULTNORMLOG, MaxML)> table{};
};

const std::array<Alphabet, 3>& alphabets() {
  static const std::array<Alphabet, 3> all{{
      {LL_defaultNorm, MaxLL + 1, LL_DEFAULTNORMLOG, Counts::kRuns, LLFSELog},
      {OF_defaultNorm, DefaultMaxOff + 1, OF_DEFAULTNORMLOG, Counts::kOffsets, OffFSELog},
      {ML_defaultNorm, MaxML + 1, ML_DEFAULTNORMLOG, Counts::kLengths, MLFSELog},
  }};
  return all;
}

struct Histogram {
  const uint32_t* counts;
  uint32_t symbols;  // the last one occurs
  uint32_t total;

  [[nodiscard]] uint32_t costIn(const Shares& shares) const {
    if (shares.symbols < symbols) return kImpossible;
    uint32_t saved = 0;
    uint32_t uncoded = 0;
    for (uint32_t symbol = 0; symbol < symbols; ++symbol) {
      const int share = shares.of[symbol];
      saved += counts[symbol] * logCost(std::max(share, 1));
      uncoded |= share == 0 ? counts[symbol] : 0;
    }
    // The first state is written whole.
    return uncoded != 0 ? kImpossible : (total + 1) * shares.log * kBit - saved;
  }
};

struct NewTable {
  Shares shares;
  std::array<uint8_t, 96> description;  // of at most ten bits a symbol
  size_t described = 0;
  uint32_t cost = kImpossible;

  void fit(const Histogram& seen, uint32_t log) {
    cost = kImpossible;
    shares.symbols = static_cast<uint8_t>(seen.symbols);
    shares.log = static_cast<uint8_t>(log);
    const bool hasRareSymbols = seen.total >= 2048;
    if (ZSTD_isError(FSE_normalizeCount(shares.of.data(), log, seen.counts, seen.total,
                                        seen.symbols - 1, hasRareSymbols))) {
      return;
    }
    described = FSE_writeNCount(description.data(), description.size(), shares.of.data(),
                                seen.symbols - 1, log);
    if (!ZSTD_isError(described)) cost = seen.costIn(shares) + described * 8 * kBit;
  }
};

NewTable fitTable(const Histogram& seen, uint32_t mostLog, bool thorough) {
  const uint32_t usual = FSE_optimalTableLog(mostLog, seen.total, seen.symbols - 1);
  NewTable best;
  best.fit(seen, usual);
  for (const uint32_t log : {usual - 1, usual + 1, usual + 2}) {
    if (!thorough || log < FSE_MIN_TABLELOG || log > mostLog) continue;
    NewTable other;
    other.fit(seen, log);
    if (other.cost < best.cost) best = other;
  }
  return best;
}

}  // namespace

bool SequenceTables::describe(const Counts& counts, uint32_t total, Care care,
                              std::array<Shares, 3>& held, Output& out) {
  if (out.left() < kLongestHeader + 3) return false;
  const auto put = [&](uint32_t byte) { out.data[out.pos++] = static_cast<uint8_t>(byte); };
  if (total >= kLongCount) {
    put(255), put(total - kLongCount), put((total - kLongCount) >> 8);
  } else {
    if (total >= 128) put(128 + (total >> 8));
    put(total);
  }
  if (total == 0) return true;
  uint8_t& modes = out.data[out.pos++];
  modes = 0;

  const std::array all{counts.runs.data(), counts.offsets.data(), counts.lengths.data()};
  for (size_t i = 0; i < all.size(); ++i) {
    const Alphabet& alphabet = alphabets()[i];
    Histogram seen{all[i], alphabet.symbols, total};
    while (seen.counts[seen.symbols - 1] == 0) --seen.symbols;

    Mode mode = Mode::Predefined;
    uint32_t least = seen.costIn(alphabet.predefined);
    const auto consider = [&](Mode other, uint32_t cost) {
      if (cost < least) mode = other, least = cost;
    };
    consider(Mode::Repeated, seen.costIn(held[i]));
    NewTable fresh;
    if (seen.counts[seen.symbols - 1] == total) {
      consider(Mode::OneSymbol, 8 * kBit);
    } else if (total >= size_t{care.fewest} * alphabet.symbols / Counts::kRuns) {
      fresh = fitTable(seen, alphabet.mostLog, care.thorough);
      consider(Mode::Described, fresh.cost);
    }

    modes |= static_cast<uint8_t>(mode) << (6 - 2 * i);
    tables[i] = mode == Mode::Predefined ? alphabet.table.data() : built_[i].data();
    if (mode == Mode::Predefined || mode == Mode::OneSymbol) held[i].symbols = 0;
    if (mode == Mode::OneSymbol) {
      put(seen.symbols - 1);
      FSE_buildCTable_rle(built_[i].data(), static_cast<uint8_t>(seen.symbols - 1));
    } else if (mode == Mode::Described) {
      if (out.left() < fresh.described + 2) return false;
      std::memcpy(out.here(), fresh.description.data(), fresh.described);
      out.pos += lastDescription = fresh.described;
      held[i] = fresh.shares;
    }
    if (held[i].symbols != 0) build(held[i], built_[i].data());
  }
  return true;
}

}  // namespace zmt::encode
