#include "decode/split/policy.h"

#include <zstd.h>

namespace zmt::split {
namespace {

// Less than this is decoded before a second thread has woken and paid for itself.
constexpr uint64_t kMinContent = uint64_t{768} << 10;
// Passing a smaller block between cores costs about as much as decoding it.
constexpr uint64_t kMinAverageBlock = uint64_t{8} << 10;
// Fewer small blocks cost less than a change of hands.
constexpr uint64_t kMinBlocksToLeave = 32;
static_assert(kMinContent <= kMinAverageBlock * Recent::kMostBlocks / 2);

}  // namespace

bool Policy::takesOver(const Progress& progress) const {
  const auto [statedSize, written, recent] = progress;
  if (forceAfter) return recent.blocks >= *forceAfter;
  if (recent.blocks == 0 || recent.bytes < recent.blocks * kMinAverageBlock) return false;
  const bool isStated = statedSize != ZSTD_CONTENTSIZE_UNKNOWN;
  if (isStated && statedSize - written < kMinContent) return false;
  // A frame that states no size, or that has had small blocks, is taken to go on for as long again.
  return (isStated && recent.bytes == written) || recent.bytes >= kMinContent;
}

bool Policy::handsBack(const Recent& recent) const {
  if (forceAfter) return recent.blocks >= forceBackAfter;
  return recent.blocks >= kMinBlocksToLeave && recent.bytes < recent.blocks * kMinAverageBlock / 2;
}

}  // namespace zmt::split
