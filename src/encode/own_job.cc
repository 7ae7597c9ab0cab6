// One of ZSTDMT's jobs, coded by our encoder. zstdmt.c hands it over.

#include <algorithm>
#include <exception>

#include "encode/job_queue.h"
#include "encode/own/block_encoder.h"
#include "encode/own/frame.h"
#include "encode/zstdmt.h"

namespace zmt::encode {
namespace {

// As often as libzstd's own jobs tell how far they are.
constexpr size_t kReportEvery = 4 * size_t{kMaxBlock};
// A short job, as after a flush, takes only as much of its overlap as it can afford to enter.
constexpr size_t kLeastOverlap = 64 * KiB;
constexpr size_t kOverlapPerByte = 16;

size_t errorOf(ZSTD_ErrorCode code) { return 0 - static_cast<size_t>(code); }

size_t write(const zmt_job& job) {
  const Frame frame{job.level,
                    job.window_log,
                    job.frame_size,
                    job.states_size != 0,
                    job.has_checksum != 0,
                    job.has_magic != 0};
  const auto* const first = static_cast<const uint8_t*>(job.input);
  const size_t overlap =
      std::min({job.overlap, size_t{frame.window()}, kLeastOverlap + kOverlapPerByte * job.size});
  const auto blockAt = [&](size_t at) -> Text {
    const size_t history = std::min<size_t>(overlap + at, frame.window());
    return {first + at - history, first + at, first + std::min(at + frame.blockSize(), job.size),
            static_cast<uint32_t>(at - history), frame.window()};
  };

  Output out{static_cast<uint8_t*>(job.output), job.room};
  if (job.is_first != 0) frame.writeHeader(out);
  if (job.size == 0) {
    BlockWriter::writeRaw({}, job.is_last != 0, out);
    return out.pos;
  }
  BlockEncoder blocks;
  blocks.begin(job.is_first != 0);
  const auto goesOn = [] { return !JobQueue::isCancelled(); };
  if (!blocks.index(job.level, overlap + job.size, blockAt(0), std::max(job.size, 16 * KiB),
                    goesOn)) {
    return errorOf(ZSTD_error_GENERIC);
  }
  // No block is larger than the first, so nothing can fail once some of the output is reported.
  blocks.reserveWork(std::min(job.size, frame.blockSize()));
  for (size_t at = 0; at < job.size; at += frame.blockSize()) {
    if (at % kReportEvery == 0) {
      if (at > 0) zmt_report_job(job.self, at, out.pos);
      JobQueue::checkpoint();
    }
    if (!goesOn()) return errorOf(ZSTD_error_GENERIC);
    const Text text = blockAt(at);
    if (out.left() < BlockWriter::bound(text.end - text.start))
      return errorOf(ZSTD_error_dstSize_tooSmall);
    blocks.encode(text, job.is_last != 0 && text.end == first + job.size, out);
  }
  return out.pos;
}

}  // namespace
}  // namespace zmt::encode

int zmt_has_level(int level) { return zmt::encode::hasLevel(level) ? 1 : 0; }

size_t zmt_write_job(const zmt_job* job) {
  try {
    return zmt::encode::write(*job);
  } catch (const std::exception&) {
    return zmt::encode::errorOf(ZSTD_error_memory_allocation);
  }
}
