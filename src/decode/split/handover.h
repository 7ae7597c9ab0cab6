#pragma once

#include <zstd.h>

#include <optional>

#include "decode/split/checksum.h"
#include "decode/split/offsets.h"
#include "decode/split/tables.h"
#include "decode/split/window.h"

// libzstd begins every frame, so it alone applies the header, the parameters and the dictionary.
// Between two blocks, all that it knows of the frame can be taken over, and later handed back.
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

// `output` is that of the last call. Before the context decodes again, it must be reset or get the
// frame back.
Handover handOver(ZSTD_DCtx* context, Output output, Tables& tables);

// What has become of a Handover, between two later blocks. All content has been given out.
struct Handback {
  const Window& window;
  const Repeats& repeats;
  const Tables& tables;  // those that the next block may repeat
  const std::optional<Checksum>& checksum;
};

void handBack(ZSTD_DCtx* context, Output output, const Handback& state);

// For a context that `canHandOver`: makes it refuse, in its next block, the offsets that
// `Window::reach` does. Left alone, it takes any that its buffer happens to cover, even where that
// has been overwritten.
void limitReach(ZSTD_DCtx* context, Output output);

}  // namespace zmt::split
