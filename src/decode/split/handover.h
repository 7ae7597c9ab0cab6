#pragma once

#include <zstd.h>

#include <optional>

#include "decode/split/checksum.h"
#include "decode/split/offsets.h"
#include "decode/split/tables.h"
#include "decode/split/window.h"

// libzstd begins every frame, so it alone applies the header, the parameters and the dictionary.
// Between two blocks, all that it knows of the frame can be taken over.
namespace zmt::split {

struct Handover {
  Window window;
  Repeats repeats{};
  size_t maxBlockSize = 0;
  uint64_t contentLeft = 0;  // or ZSTD_CONTENTSIZE_UNKNOWN
  bool endsWithChecksum = false;
  std::optional<Checksum> checksum;  // if it is to be verified
};

// Whether `context` has given out all that it decoded, and has read nothing of the next block.
bool canHandOver(const ZSTD_DCtx* context);

// `output` is that of the last call. The context must be reset before it decodes again.
Handover handOver(ZSTD_DCtx* context, Output output, Tables& tables);

}  // namespace zmt::split
