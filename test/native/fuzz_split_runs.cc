// For libFuzzer. The input is a script for a run of frames, which real threads decode.

#include "base/scheduler.h"
#include "split/runs.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  zmt::scheduler::setCores(6);
  zmt::test::checkRunOfFrames({data, size});
  return 0;
}
