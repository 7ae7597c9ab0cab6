// Uses libzstd's internals: its routines that read and build tables, and its Huffman decoders.

#include "decode/split/tables.h"

#include <cstring>

#include "decode/split/libzstd_internals.h"

namespace zmt::split {
namespace {

static_assert(sizeof(Cell) == sizeof(ZSTD_seqSymbol) &&
              offsetof(Cell, nextState) == offsetof(ZSTD_seqSymbol, nextState) &&
              offsetof(Cell, extraBits) == offsetof(ZSTD_seqSymbol, nbAdditionalBits) &&
              offsetof(Cell, stateBits) == offsetof(ZSTD_seqSymbol, nbBits) &&
              offsetof(Cell, base) == offsetof(ZSTD_seqSymbol, baseValue));
static_assert(FseTable::kMaxStates == 1 << MaxFSELog);
static_assert(sizeof(FseDescription::counts) == (MaxSeq + 1) * sizeof(short));
static_assert(sizeof(HuffmanTable::cells) == sizeof(ZSTD_entropyDTables_t::hufTable));

constexpr auto kOffsetBases = [] {
  std::array<U32, MaxOff + 1> bases{};
  for (size_t i = 0; i < bases.size(); ++i) bases[i] = U32{1} << i;
  return bases;
}();

struct Alphabet {
  unsigned maxSymbol;
  unsigned maxLog;
  const U32* bases;
  const U8* extraBits;
  const S16* predefined;
  unsigned predefinedMaxSymbol;
  unsigned predefinedLog;
};

constexpr std::array<Alphabet, 3> kAlphabets{{
    {MaxLL, LLFSELog, LL_base, LL_bits, LL_defaultNorm, MaxLL, LL_DEFAULTNORMLOG},
    {MaxOff, OffFSELog, kOffsetBases.data(), OF_bits, OF_defaultNorm, DefaultMaxOff,
     OF_DEFAULTNORMLOG},
    {MaxML, MLFSELog, ML_base, ML_bits, ML_defaultNorm, MaxML, ML_DEFAULTNORMLOG},
}};

void build(FseTable& table, const FseDescription& from, const Alphabet& alphabet, bool bmi2) {
  const auto spread = [&](const S16* counts, unsigned maxSymbol, unsigned log) {
    std::array<U32, ZSTD_BUILD_FSE_TABLE_WKSP_SIZE_U32> scratch;
    ZSTD_buildFSETable(reinterpret_cast<ZSTD_seqSymbol*>(table.cells.data()), counts, maxSymbol,
                       alphabet.bases, alphabet.extraBits, log, scratch.data(), sizeof scratch,
                       bmi2 ? 1 : 0);
    table.log = log;
  };
  if (from.id == kPredefined) {
    spread(alphabet.predefined, alphabet.predefinedMaxSymbol, alphabet.predefinedLog);
  } else if (from.log > 0) {
    spread(from.counts.data(), from.maxSymbol, from.log);
  } else {
    table.cells[1] = {0, alphabet.extraBits[from.maxSymbol], 0, alphabet.bases[from.maxSymbol]};
    table.log = 0;
  }
  table.sumBits();
  table.id = from.id;
}

}  // namespace

bool HuffmanDescription::read(Input& input, TableId newId, size_t literals, bool fourStreams) {
  if (input.left() == 0) return false;
  // The first byte counts either bytes of coded weights, or plain weights of four bits.
  const unsigned first = *input.here();
  size = static_cast<uint8_t>(1 + (first < 128 ? first : (first - 126) / 2));
  if (size >= input.left()) return false;
  id = newId;
  // The two decoders differ on damaged streams, so this is the choice that libzstd would make.
  doubleSymbols = fourStreams && HUF_selectDecoder(literals, input.left()) != 0;
  std::memcpy(bytes.data(), input.here(), size);
  input.pos += size;
  return true;
}

bool FseDescription::readCounts(Input& input, TableId newId, Code code) {
  maxSymbol = kAlphabets[code].maxSymbol;
  const size_t size = FSE_readNCount(counts.data(), &maxSymbol, &log, input.here(), input.left());
  if (size > input.left() || log > kAlphabets[code].maxLog) return false;  // errors are large
  id = newId;
  input.pos += size;
  return true;
}

bool FseDescription::readSingle(Input& input, TableId newId, Code code) {
  if (input.left() == 0) return false;
  id = newId;
  log = 0;
  maxSymbol = input.data[input.pos++];
  return maxSymbol <= kAlphabets[code].maxSymbol;
}

void FseTable::sumBits() {
  const size_t states = size_t{1} << log;
  for (size_t state = 0; state < states; ++state) {
    allBits[state] = static_cast<uint8_t>((*this)[state].extraBits + (*this)[state].stateBits);
  }
}

void Tables::forget() {
  huffman.id = kNoTable;
  for (FseTable& table : fse) table.id = kNoTable;
}

void Tables::prepare(const std::array<FseDescription, 3>& descriptions, const Tables& handed) {
  for (const Code code : kCodes) {
    const FseDescription& description = descriptions[code];
    if (fse[code].id == description.id) continue;
    if (description.id == kHandedOver) {
      fse[code] = handed.fse[code];
    } else {
      build(fse[code], description, kAlphabets[code], (handed.huffmanFlags & HUF_flags_bmi2) != 0);
    }
  }
}

bool Tables::prepare(const HuffmanDescription& description, const Tables& handed) {
  huffmanFlags = handed.huffmanFlags;
  if (huffman.id == description.id) return true;
  if (description.id == kHandedOver) {
    huffman = handed.huffman;
    return true;
  }
  std::array<U32, HUF_DECOMPRESS_WORKSPACE_SIZE_U32> scratch;
  huffman.cells[0] = ZSTD_HUFFDTABLE_CAPACITY_LOG * 0x1000001;  // its capacity, in any byte order
  const auto read = description.doubleSymbols ? HUF_readDTableX2_wksp : HUF_readDTableX1_wksp;
  const bool sound = read(huffman.cells.data(), description.bytes.data(), description.size,
                          scratch.data(), sizeof scratch, huffmanFlags) == description.size;
  huffman.id = sound ? description.id : kNoTable;
  return sound;
}

bool Tables::decodeLiterals(Input streams, bool fourStreams, Output literals) const {
  const auto decode = fourStreams ? HUF_decompress4X_usingDTable : HUF_decompress1X_usingDTable;
  return decode(literals.data, literals.size, streams.here(), streams.left(), huffman.cells.data(),
                huffmanFlags) == literals.size;
}

}  // namespace zmt::split
