#include "encode/own/cpu/loops.h"

#if ZMT_HAS_TUNED
#ifdef __clang__
#pragma clang attribute push(ZMT_TUNED, apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,bmi,bmi2,lzcnt,popcnt")
#endif

#define ZMT_CPU avx2
#include "encode/own/cpu/avx2.h"
#include "encode/own/cpu/avx2_sequences.h"
#include "encode/own/cpu/bodies.h"

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

namespace zmt::encode {

const Loops* avx2Loops() {
#if ZMT_HAS_TUNED
  static constexpr Loops kLoops{"avx2", {avx2::prepare, avx2::writeSequences}, avx2::finderOf};
  return &kLoops;
#else
  return nullptr;
#endif
}

}  // namespace zmt::encode
