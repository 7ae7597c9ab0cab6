// For libFuzzer. The split path, forced on, must give the bytes and the error that libzstd gives.
// Three bytes of settings come before the frame. `split_properties` writes seeds.

#include "split/compare.h"

using namespace zmt;
using namespace zmt::test;

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 4) return 0;
  const unsigned flags = data[0];
  Recipe recipe{{ZSTD_d_windowLogMax, 20}, dictionariesOf(flags & 3)};
  if ((flags & 4) != 0) recipe.params.insert(recipe.params.end(), {ZSTD_d_maxBlockSize, 2000});

  Plan plan;
  plan.mode.threads = 2;  // but the scheduler has one core, so each run is the same
  if ((flags & 8) != 0) plan.policy.path = Path::Portable;
  plan.drains = (flags & 16) != 0;
  plan.limit = (flags & 32) != 0 ? 400 << 10 : 40 << 10;
  plan.policy.forceAfter = flags >> 6;
  if (data[2] % 4 != 0) plan.policy.forceBackAfter = data[2] % 4;
  plan.pieceSize = 1 + size_t{data[1]} * data[1];
  plan.roomSize = 200 + size_t{data[2]} * data[2];
  compareWithLibzstd(recipe, plan, {data + 3, size - 3});
  return 0;
}
