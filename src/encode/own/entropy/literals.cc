#include "encode/own/entropy/literals.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "encode/own/entropy/codes.h"

namespace zmt::encode {
namespace {

enum class Form : uint8_t { Raw, Run, NewCode, SameCode };

// A new code takes about this much to describe, so fewer literals than this never pay for one.
constexpr size_t kFewestForNewCode = 48;
constexpr size_t kFewestForSameCode = 6;
// Four streams cost nine bytes more than one, and decode faster.
constexpr size_t kFourStreamsFrom = 256;
constexpr size_t kLongestDescription = 128;

bool writePlain(Form form, Input literals, Output& out) {
  const auto size = static_cast<uint32_t>(literals.size);
  const size_t headerSize = 1 + (size >= 32) + (size >= 4096);
  const size_t kept = form == Form::Run ? 1 : size;
  if (out.left() < sizeof(uint32_t) + kept) return false;
  const uint32_t sizeField = headerSize == 1 ? size << 1 : size << 2 | (headerSize == 2 ? 1 : 3);
  MEM_writeLE32(out.here(), sizeField << 2 | static_cast<uint32_t>(form));
  std::memcpy(out.here() + headerSize, literals.data, kept);
  out.pos += headerSize + kept;
  return true;
}

// A code in the form that libzstd's Huffman coder takes, and what the literals would cost in it.
struct Candidate {
  HuffmanLengths lengths;
  std::array<HUF_CElt, HUF_CTABLE_SIZE_ST(255)> table;
  std::array<uint8_t, kLongestDescription + 8> description;
  size_t described = 0;
  size_t bytes = SIZE_MAX;

  // Numbers the codes as a decoder does: the longest first, and in the order of their symbols.
  HUF_CTableHeader number(uint32_t symbols) {
    // Bytes without a code take turns in four spare places, or each would wait for the one before.
    std::array<size_t, kLongestHuffmanCode + 5> next{};
    std::array<size_t, kLongestHuffmanCode + 5> steps{};
    std::array<uint8_t, 256> places;
    for (uint32_t symbol = 0; symbol < symbols; ++symbol) {
      places[symbol] =
          lengths[symbol] != 0 ? lengths[symbol] : kLongestHuffmanCode + 1 + symbol % 4;
    }
    for (uint32_t symbol = 0; symbol < symbols; ++symbol) ++next[places[symbol]];
    std::fill(next.begin() + kLongestHuffmanCode + 1, next.end(), 0);
    HUF_CTableHeader header{};
    size_t first = 0;
    for (uint32_t length = kLongestHuffmanCode; length > 0; --length) {
      if (header.tableLog == 0 && next[length] != 0) header.tableLog = static_cast<uint8_t>(length);
      steps[length] = size_t{1} << (8 * sizeof(size_t) - length);
      first += steps[length] * std::exchange(next[length], first | length);
    }
    for (uint32_t symbol = 0; symbol < symbols; ++symbol) {
      table[1 + symbol] = next[places[symbol]];
      next[places[symbol]] += steps[places[symbol]];
    }
    header.maxSymbolValue = static_cast<uint8_t>(symbols - 1);
    std::memcpy(table.data(), &header, sizeof header);
    return header;
  }

  void build(const uint32_t* counts, uint32_t symbols, uint32_t total, uint32_t longest) {
    lengths = buildHuffman(counts, symbols, total, longest);
    const HUF_CTableHeader header = number(symbols);
    std::array<uint32_t, HUF_CTABLE_WORKSPACE_SIZE_U32> work;
    described = HUF_writeCTable_wksp(description.data(), description.size(), table.data(),
                                     symbols - 1, header.tableLog, work.data(), sizeof work);
    // The format has no way to describe 256 codes of one length.
    bytes = ZSTD_isError(described) ? SIZE_MAX : described + bytesIn(lengths, counts, symbols);
  }

  // SIZE_MAX if a literal has no code.
  static size_t bytesIn(const HuffmanLengths& lengths, const uint32_t* counts, uint32_t symbols) {
    uint32_t bits = 0;
    uint32_t uncoded = 0;
    for (uint32_t symbol = 0; symbol < symbols; ++symbol) {
      bits += counts[symbol] * lengths[symbol];
      uncoded |= lengths[symbol] == 0 ? counts[symbol] : 0;
    }
    return uncoded != 0 ? SIZE_MAX : bits / 8;
  }
};

// A shallower code can save more in its description than it loses.
void chooseDepth(Candidate& best, const uint32_t* counts, uint32_t symbols, uint32_t total) {
  const auto used = static_cast<uint32_t>(symbols - std::count(counts, counts + symbols, 0U));
  const uint32_t deepest = *std::max_element(best.lengths.begin(), best.lengths.end());
  Candidate other;
  for (uint32_t longest = deepest - 1; 1U << longest >= used; --longest) {
    other.build(counts, symbols, total, longest);
    if (other.bytes > best.bytes) return;
    best = other;
  }
}

bool writeCoded(Form form, Input literals, const Candidate& code, bool oneStream, Output& out) {
  const size_t size = literals.size;
  const size_t headerSize = 3 + (size >= 1 * KiB) + (size >= 16 * KiB);
  const size_t described = form == Form::NewCode ? code.described : 0;
  if (out.left() < headerSize + described) return false;
  std::memcpy(out.here() + headerSize, code.description.data(), described);
  const auto compress = oneStream ? HUF_compress1X_usingCTable : HUF_compress4X_usingCTable;
  const size_t coded = compress(out.here() + headerSize + described,
                                out.left() - headerSize - described, literals.data, size,
                                code.table.data(), bestPath() == Path::Tuned ? HUF_flags_bmi2 : 0);
  if (coded == 0 || ZSTD_isError(coded) || described + coded >= size) return false;

  const uint64_t layout = oneStream ? 0 : headerSize - 2;
  const uint64_t sizes = size | uint64_t{described + coded} << (4 * headerSize - 2);
  const uint64_t header = sizes << 4 | layout << 2 | static_cast<uint64_t>(form);
  for (size_t i = 0; i < headerSize; ++i) out.here()[i] = static_cast<uint8_t>(header >> 8 * i);
  out.pos += headerSize + described + coded;
  return true;
}

}  // namespace

bool writeLiterals(Input literals, const uint32_t* counts, bool thorough, HuffmanLengths& code,
                   Output& out) {
  const auto size = static_cast<uint32_t>(literals.size);
  if (size > 1 && counts[literals.data[0]] == size) return writePlain(Form::Run, literals, out);
  if (size < kFewestForSameCode) return writePlain(Form::Raw, literals, out);
  uint32_t symbols = 256;
  while ((counts[symbols - 1] | counts[symbols - 2]) == 0) symbols -= 2;
  symbols -= counts[symbols - 1] == 0;

  Candidate best;
  if (size >= kFewestForNewCode) {
    best.build(counts, symbols, size, std::clamp(highBit(size), 8U, kLongestHuffmanCode));
    if (thorough) chooseDepth(best, counts, symbols, size);
  }
  Form form = Form::NewCode;
  if (const size_t bytes = Candidate::bytesIn(code, counts, symbols); bytes <= best.bytes) {
    form = Form::SameCode;
    best.bytes = bytes;
  }
  const bool oneStream = size < kFourStreamsFrom;
  // Raw literals decode faster, so a code must save a little more than its framing.
  const size_t toll = (oneStream ? 2 : 10) + (size >> (thorough ? 8 : 6));
  if (best.bytes < size - std::min<size_t>(toll, size)) {
    if (form == Form::SameCode) {
      best.lengths = code;
      best.number(256);
    }
    if (writeCoded(form, literals, best, oneStream, out)) {
      code = best.lengths;
      return true;
    }
  }
  return writePlain(Form::Raw, literals, out);
}

}  // namespace zmt::encode
