#pragma once

// Runs of sound frames with different windows, through contexts that are reused and freed, for the
// helpers that outlive a frame. It takes real threads and a sanitizer to show one.

#include "crafted.h"
#include "samples.h"
#include "slow_pages.h"

namespace zmt::test {

inline constexpr int kRunWindowLog = 27;

// Of unstated size, with a checksum and a window of one block. `message` is the size of the flushed
// blocks in its middle third.
inline Sample longSample(Dice& dice, size_t message) {
  Sample sample;
  while (sample.content.size() < 3 * MiB) appendStretch(dice, sample.content, dice.size(14));
  const EncoderContext context({1, 0, false});
  ZSTD_CCtx_setParameter(context.handle, ZSTD_c_compressionLevel, 1);
  ZSTD_CCtx_setParameter(context.handle, ZSTD_c_windowLog, ZSTD_BLOCKSIZELOG_MAX);
  ZSTD_CCtx_setParameter(context.handle, ZSTD_c_checksumFlag, 1);
  sample.frame.resize(2 * sample.content.size());
  ZSTD_inBuffer in{sample.content.data(), MiB, 0};
  ZSTD_outBuffer out{sample.frame.data(), sample.frame.size(), 0};
  for (int i = 0; i < 1000 && in.size < 2 * MiB; ++i, in.size += message) {
    check(ZSTD_compressStream2(context.handle, &out, &in, ZSTD_e_flush) == 0, "a flush succeeds");
  }
  in.size = sample.content.size();
  check(ZSTD_compressStream2(context.handle, &out, &in, ZSTD_e_end) == 0, "the frame ends");
  sample.frame.resize(out.pos);
  return sample;
}

inline Sample frameOfRun(uint8_t window, uint8_t kind) {
  static const std::array encoded = [] {
    Dice dice(1);
    return std::array{longSample(dice, 50), longSample(dice, ZSTD_BLOCKSIZE_MAX)};
  }();
  // Half of them are large enough for a helper to take their page faults.
  const int windowLog = window < 128 ? kRunWindowLog - window % 3 : 17 + window % 8;
  if (kind >= 224) {
    Sample sample = encoded[kind % 2];
    sample.frame[5] = static_cast<uint8_t>((windowLog - 10) << 3);
    return sample;
  }
  // These end sooner than a helper does.
  const size_t blocks = kind % 16;
  Crafted frame(windowLog);
  for (size_t i = 0; i < blocks; ++i) frame.run(ZSTD_BLOCKSIZE_MAX);
  return {0, {}, Bytes(blocks * ZSTD_BLOCKSIZE_MAX, 255), frame.end()};
}

// Any bytes are a script: two of settings, and then two for each frame.
inline void checkRunOfFrames(Input script) {
  constexpr size_t kMostFrames = 6;
  if (script.size < 4) return;
  Bytes frames;
  Bytes content;
  for (size_t at = 2; at + 2 <= std::min(script.size, 2 + 2 * kMostFrames); at += 2) {
    const Sample sample = frameOfRun(script.data[at], script.data[at + 1]);
    frames.insert(frames.end(), sample.frame.begin(), sample.frame.end());
    content.insert(content.end(), sample.content.begin(), sample.content.end());
  }

  const unsigned flags = script.data[0];
  Plan plan;
  plan.mode.threads = 1 + script.data[1] % 6;
  plan.mode.inPlace = plan.mode.freshOutput = (flags & 3) == 3;
  if ((flags & 4) != 0) plan.policy.forceAfter = 1;
  if ((flags & 8) != 0) plan.policy.forceBackAfter = 5;
  plan.pieceSize = plan.roomSize = size_t{1} << (15 + script.data[1] / 64);
  const bool walksAway = !plan.mode.inPlace && (flags & 48) == 48;
  plan.limit = walksAway ? content.size() / 2 : content.size();

  const Recipe recipe{{ZSTD_d_windowLogMax, kRunWindowLog}, {}};
  const Outcome outcome = decode(recipe, plan, inputOf(frames));
  // That frees the last window too, and the next run's windows must grow again.
  if ((flags & 192) != 0) freeIdleContexts();
  check(walksAway ? startsWith(content, outcome.content) && outcome.fault == Fault::None
                  : outcome.whole() && outcome.content == content,
        "a run of frames with different windows comes back");
}

}  // namespace zmt::test
