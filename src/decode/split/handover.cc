// Uses libzstd's internals: the fields of ZSTD_DCtx, and how ZSTD_decompressStream keeps a window.

#include "decode/split/handover.h"

#include <algorithm>
#include <cstring>

#include "decode/split/libzstd_internals.h"

namespace zmt::split {
namespace {

void takeTable(const ZSTD_seqSymbol* from, Code code, FseTable& table) {
  ZSTD_seqSymbol_header header;
  std::memcpy(&header, from, sizeof header);
  table.id = kHandedOver;
  table.log = header.tableLog;
  for (size_t i = 1; i <= size_t{1} << table.log; ++i) {
    const ZSTD_seqSymbol& cell = from[i];
    const uint32_t base = code == kOffset ? uint32_t{1} << cell.nbAdditionalBits : cell.baseValue;
    table.cells[i] = {cell.nextState, cell.nbAdditionalBits, cell.nbBits, base};
  }
  table.sumBits();
}

// Copies them, since they may lie in a dictionary that is freed while a thread still decodes.
void takeTables(const ZSTD_DCtx& context, Tables& tables) {
  tables.forget();
  tables.huffmanFlags = (ZSTD_DCtx_get_bmi2(&context) != 0 ? HUF_flags_bmi2 : 0) |
                        (context.disableHufAsm != 0 ? HUF_flags_disableAsm : 0);
  if (context.litEntropy != 0) {
    tables.huffman.id = kHandedOver;
    std::memcpy(tables.huffman.cells.data(), context.HUFptr, sizeof tables.huffman.cells);
  }
  if (context.fseEntropy != 0) {
    takeTable(context.LLTptr, kLiteralLength, tables.fse[kLiteralLength]);
    takeTable(context.OFTptr, kOffset, tables.fse[kOffset]);
    takeTable(context.MLTptr, kMatchLength, tables.fse[kMatchLength]);
  }
}

// Whether the context has another table than the one with this ID.
bool isOurs(TableId id) { return id != kNoTable && id != kHandedOver; }

void giveTables(ZSTD_DCtx& context, const Tables& tables) {
  ZSTD_entropyDTables_t& entropy = context.entropy;
  if (isOurs(tables.huffman.id)) {
    std::memcpy(entropy.hufTable, tables.huffman.cells.data(), sizeof entropy.hufTable);
    context.HUFptr = entropy.hufTable;
    context.litEntropy = 1;
  }
  const auto give = [&](Code code, ZSTD_seqSymbol* to, const ZSTD_seqSymbol*& current) {
    const FseTable& table = tables.fse[code];
    if (!isOurs(table.id)) return;
    const ZSTD_seqSymbol_header header{0, table.log};
    std::memcpy(to, &header, sizeof header);
    for (size_t i = 1; i <= size_t{1} << table.log; ++i) {
      const Cell& cell = table.cells[i];
      const uint32_t base = code == kOffset ? OF_base[cell.extraBits] : cell.base;
      to[i] = {cell.nextState, cell.extraBits, cell.stateBits, base};
    }
    current = to;
    context.fseEntropy = 1;
  };
  give(kLiteralLength, entropy.LLTable, context.LLTptr);
  give(kOffset, entropy.OFTable, context.OFTptr);
  give(kMatchLength, entropy.MLTable, context.MLTptr);
}

size_t distance(const void* from, const void* to) {
  return reinterpret_cast<uintptr_t>(to) - reinterpret_cast<uintptr_t>(from);
}

bool isInPlace(const ZSTD_DCtx& context) { return context.outBufferMode == ZSTD_bm_stable; }

// Where the next block goes.
Output nextOutput(ZSTD_DCtx& context, Output output) {
  const Output buffer = isInPlace(context) ? output
                                           : Output{reinterpret_cast<uint8_t*>(context.outBuff),
                                                    context.outBuffSize, context.outStart};
  // libzstd notices that it has left the dictionary or begun a lap only as it next writes.
  ZSTD_checkContinuity(&context, buffer.here(), 1);
  return buffer;
}

Window takeWindow(ZSTD_DCtx& context, Output output) {
  const bool inPlace = isInPlace(context);
  const Output buffer = nextOutput(context, output);
  const size_t filled = inPlace ? distance(context.prefixStart, buffer.here()) : buffer.pos;
  const size_t olderSize = distance(context.virtualStart, context.prefixStart);

  Window window;
  window.lap = {buffer.here() - filled, filled + buffer.left(), filled};
  window.older = {static_cast<const uint8_t*>(context.dictEnd) - olderSize, olderSize};
  window.size = static_cast<size_t>(context.fParams.windowSize);
  window.written = context.decodedSize;
  // A smaller buffer holds the whole frame. Of a larger one, the rest would only spoil the cache.
  const uint64_t lapSize = context.fParams.windowSize + uint64_t{2} * context.fParams.blockSizeMax +
                           uint64_t{2} * WILDCOPY_OVERLENGTH;
  window.circular = !inPlace && buffer.size >= lapSize;
  if (window.circular) window.lap.size = std::max(static_cast<size_t>(lapSize), filled);
  return window;
}

// As libzstd's `virtualStart` does, the result may lie outside any object. It is only compared.
const void* before(const void* address, size_t count) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(address) - count);
}

void giveWindow(ZSTD_DCtx& context, Output output, const Window& window) {
  context.decodedSize = window.written;
  context.previousDstEnd = window.lap.here();
  context.prefixStart = window.lap.data;
  context.virtualStart = before(window.lap.data, window.older.size);
  context.dictEnd = window.older.data + window.older.size;
  if (isInPlace(context)) {
    context.expectedOutBuffer.pos = output.pos;
    return;
  }
  // libzstd begins a lap as soon as the largest block would not fit.
  const bool laps = context.outBuffSize < context.fParams.frameContentSize &&
                    window.lap.pos + context.fParams.blockSizeMax > context.outBuffSize;
  context.outStart = context.outEnd = laps ? 0 : window.lap.pos;
}

}  // namespace

bool canHandOver(const ZSTD_DCtx* context) {
  // The sizes differ if libzstd was compiled with other settings than this file.
  return ZSTD_estimateDCtxSize() == sizeof(ZSTD_DCtx) && context->streamStage == zdss_read &&
         context->stage == ZSTDds_decodeBlockHeader && context->inPos == 0;
}

Handover handOver(ZSTD_DCtx* context, Output output, Tables& tables) {
  takeTables(*context, tables);
  const ZSTD_FrameHeader& header = context->fParams;
  Handover handover;
  handover.window = takeWindow(*context, output);
  std::copy_n(context->entropy.rep, handover.repeats.size(), handover.repeats.begin());
  handover.maxBlockSize = header.blockSizeMax;
  handover.contentLeft = header.frameContentSize;
  if (handover.contentLeft != ZSTD_CONTENTSIZE_UNKNOWN)
    handover.contentLeft -= context->decodedSize;
  handover.endsWithChecksum = header.checksumFlag != 0;
  if (context->validateChecksum != 0) handover.checksum.emplace(context->xxhState);
  return handover;
}

void handBack(ZSTD_DCtx* context, Output output, const Handback& state) {
  giveTables(*context, state.tables);
  giveWindow(*context, output, state.window);
  std::copy(state.repeats.begin(), state.repeats.end(), context->entropy.rep);
  if (state.checksum) context->xxhState = state.checksum->state();
}

void limitReach(ZSTD_DCtx* context, Output output) {
  const auto size = static_cast<size_t>(context->fParams.windowSize);
  if (context->decodedSize <= size) return;
  const uint8_t* const here = nextOutput(*context, output).here();
  context->virtualStart = before(here, size);
  if (distance(context->prefixStart, here) > size) context->prefixStart = context->virtualStart;
}

}  // namespace zmt::split
