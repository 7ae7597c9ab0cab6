#include "decode/split/policy.h"

#include <zstd.h>

#include "base/scheduler.h"

namespace zmt::split {
namespace {

// Less than this is decoded before a second thread has woken and paid for itself.
constexpr uint64_t kMinContent = uint64_t{768} << 10;
// Passing a smaller block between cores costs about as much as decoding it.
constexpr uint64_t kMinAverageBlock = uint64_t{8} << 10;

}  // namespace

bool Policy::expectsSplit(uint64_t statedSize) const {
  return forceAfter || (statedSize > kMinContent && scheduler::spareCores() > 0);
}

bool Policy::splitsNow(const Progress& progress) const {
  const auto [statedSize, written, blocks] = progress;
  if (forceAfter) return blocks >= *forceAfter;
  if (blocks == 0 || written / blocks < kMinAverageBlock) return false;
  // A frame that states no size is taken to go on for as long again.
  const uint64_t toCome = statedSize == ZSTD_CONTENTSIZE_UNKNOWN ? written : statedSize - written;
  return toCome >= kMinContent && scheduler::spareCores() > 0;
}

}  // namespace zmt::split
