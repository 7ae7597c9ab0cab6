// libFuzzer's way into our encoder: levels, windows, flushes, the edges of jobs, reused memory.

#include "base/scheduler.h"
#include "own/trial.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static own::FrameWriter reused;
  zmt::scheduler::setCores(2);
  // One input in eight may be long enough for several jobs.
  const size_t most = size % 8 == 0   ? 1280 * zmt::KiB
                      : size % 2 == 0 ? 160 * zmt::KiB
                                      : 20 * zmt::KiB;
  own::trial(own::ScriptReader(data, size, most).read(), reused);
  return 0;
}
