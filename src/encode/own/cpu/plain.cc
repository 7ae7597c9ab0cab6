#include "encode/own/cpu/loops.h"

#define ZMT_CPU plain
#include "encode/own/cpu/bodies.h"

namespace zmt::encode {

const Loops& plainLoops() {
  static constexpr Loops kLoops{"plain", {plain::prepare, plain::writeSequences}, plain::finderOf};
  return kLoops;
}

const Loops& bestLoops() {
  if (bestPath() == Path::Tuned) return *avx2Loops();
  return neonLoops() != nullptr ? *neonLoops() : plainLoops();
}

}  // namespace zmt::encode
