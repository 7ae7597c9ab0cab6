#include "encode/own/cpu/loops.h"

#if ZMT_HAS_NEON
#include "encode/own/cpu/neon.h"
#define ZMT_CPU neon
#include "encode/own/cpu/bodies.h"
#endif

namespace zmt::encode {

const Loops* neonLoops() {
#if ZMT_HAS_NEON
  static constexpr Loops kLoops{"neon", {neon::prepare, neon::writeSequences}, neon::finderOf};
  return &kLoops;
#else
  return nullptr;
#endif
}

}  // namespace zmt::encode
