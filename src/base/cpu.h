#pragma once

// The hot loops are each written once and compiled twice: for any processor, and for AVX2 and BMI2.
// GCC for Windows is left out, because it does not align the stack for AVX.
#if defined(__x86_64__) && defined(__GNUC__) && (defined(__clang__) || !defined(_WIN32))
#define ZMT_HAS_TUNED 1
#define ZMT_TUNED __attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt")))
#include <immintrin.h>
#else
#define ZMT_HAS_TUNED 0
#endif

#ifdef __GNUC__
#define ZMT_INLINE inline __attribute__((always_inline))
#define ZMT_INLINE_LAMBDA __attribute__((always_inline))
#define ZMT_NOINLINE __attribute__((noinline))
#define ZMT_COLD __attribute__((noinline, cold))
#define ZMT_RARELY(condition) __builtin_expect(static_cast<bool>(condition), 0)
#else
#define ZMT_INLINE __forceinline
#define ZMT_INLINE_LAMBDA
#define ZMT_NOINLINE __declspec(noinline)
#define ZMT_COLD __declspec(noinline)
#define ZMT_RARELY(condition) (condition)
#endif

#include <cstdint>

namespace zmt {

enum class Path : uint8_t { Portable, Tuned };

// Tuned if this processor and its system can run it.
Path bestPath();

// Tells the processor that this thread is spinning.
void relax();

// Never faults, so `address` may be anything.
ZMT_INLINE void prefetch([[maybe_unused]] uintptr_t address) {
#ifdef __GNUC__
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(performance-no-int-to-ptr)
#endif
}

}  // namespace zmt
