#include "encode/choice.h"

#include <algorithm>
#include <array>

#include "encode/own/levels.h"

namespace zmt {
namespace {

// The farthest that an entry of our tables can reach.
constexpr int32_t kMostWindowLog = 23;
// A smaller window that is set by hand cuts the content into tiny blocks, and tunes the search.
constexpr int32_t kLeastWindowLog = 14;

bool isUnderstood(int32_t parameter, int32_t value) {
  switch (parameter) {
    case ZSTD_c_compressionLevel:
    case ZSTD_c_checksumFlag:
    case ZSTD_c_contentSizeFlag:
    case ZSTD_c_dictIDFlag:
    case ZSTD_c_format:
    case ZSTD_c_nbWorkers:
    case ZSTD_c_jobSize:
    case ZSTD_c_overlapLog:
    case ZSTD_c_rsyncable:
      return true;
    case ZSTD_c_srcSizeHint:
      return value == 0 || value >= 1 << kLeastWindowLog;
    case ZSTD_c_windowLog:
      return value == 0 || (value >= kLeastWindowLog && value <= kMostWindowLog);
    case ZSTD_c_enableLongDistanceMatching:
      return value != ZSTD_ps_enable;
    default:
      return value == 0;
  }
}

// What `parametersForLevel` gives, passed back unchanged, stands for that level.
std::optional<int> levelSpelledOut(const Recipe& recipe, uint64_t size) {
  if (recipe.valueOf(ZSTD_c_strategy) == 0) return std::nullopt;
  const auto isSpelledOut = [&](int level) {
    const ZSTD_compressionParameters usual = ZSTD_getCParams(level, size, 0);
    const std::array<uint32_t, 7> values{usual.windowLog, usual.hashLog,  usual.chainLog,
                                         usual.searchLog, usual.minMatch, usual.targetLength,
                                         usual.strategy};
    for (int i = 0; i < static_cast<int>(values.size()); ++i) {
      if (static_cast<uint32_t>(recipe.valueOf(ZSTD_c_windowLog + i)) != values[i]) return false;
    }
    return true;
  };
  for (int level = 1; level <= ZSTD_maxCLevel(); ++level) {
    if (isSpelledOut(level)) return level;
  }
  return std::nullopt;
}

}  // namespace

std::optional<int> plainLevel(const Recipe& recipe, uint64_t size) {
  if (!recipe.dictionaries.empty()) return std::nullopt;
  const auto spelledOut = levelSpelledOut(recipe, size);
  for (size_t i = 0; i + 1 < recipe.params.size(); i += 2) {
    const int32_t parameter = recipe.params[i];
    if (spelledOut && parameter >= ZSTD_c_windowLog && parameter <= ZSTD_c_strategy) continue;
    if (!isUnderstood(parameter, recipe.params[i + 1])) return std::nullopt;
  }
  const int asked = recipe.valueOf(ZSTD_c_compressionLevel);
  const int level = spelledOut.value_or(asked != 0 ? asked : ZSTD_CLEVEL_DEFAULT);
  const int windowLog = recipe.valueOf(ZSTD_c_windowLog);
  if ((windowLog != 0 ? windowLog : ZSTD_getCParams(level, 0, 0).windowLog) > kMostWindowLog) {
    return std::nullopt;
  }
  return level;
}

std::optional<encode::Frame> ownFrame(const Recipe& recipe, uint64_t size) {
  const auto level = plainLevel(recipe, size);
  if (!level || !encode::hasLevel(*level)) return std::nullopt;
  encode::Frame frame{*level};

  // The window is the one that libzstd would state, so no reader needs more memory for our frames.
  const int hint = recipe.valueOf(ZSTD_c_srcSizeHint);
  const uint64_t likely =
      size == ZSTD_CONTENTSIZE_UNKNOWN && hint > 0 ? hint : std::max<uint64_t>(size, 1);
  ZSTD_compressionParameters usual = ZSTD_getCParams(frame.level, likely, 0);
  if (const int windowLog = recipe.valueOf(ZSTD_c_windowLog); windowLog != 0) {
    usual.windowLog = windowLog;
    usual = ZSTD_adjustCParams(usual, likely, 0);
  }
  frame.windowLog = std::max<uint32_t>(usual.windowLog, ZSTD_WINDOWLOG_MIN);
  frame.size = size;
  frame.statesSize = recipe.valueOf(ZSTD_c_contentSizeFlag, 1) != 0;
  frame.hasChecksum = recipe.valueOf(ZSTD_c_checksumFlag) != 0;
  frame.hasMagic = recipe.valueOf(ZSTD_c_format) == ZSTD_f_zstd1;
  return frame;
}

}  // namespace zmt
