#include "base/cpu.h"

#if ZMT_HAS_TUNED
#include <cpuid.h>
#endif

namespace zmt {
namespace {

// Asks the processor itself: __builtin_cpu_supports needs a runtime that not every toolchain links.
bool runsTuned() {
#if ZMT_HAS_TUNED
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has(c, bit_OSXSAVE | bit_AVX | bit_POPCNT))
    return false;
  if (__get_cpuid(0x80000001, &a, &b, &c, &d) == 0 || !has(c, bit_LZCNT)) return false;
  constexpr unsigned kSavesVectorRegisters = 6;
  __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if (!has(a, kSavesVectorRegisters)) return false;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) != 0 && has(b, bit_AVX2 | bit_BMI | bit_BMI2);
#else
  return false;
#endif
}

}  // namespace

Path bestPath() {
  static const Path path = runsTuned() ? Path::Tuned : Path::Portable;
  return path;
}

void relax() {
#if ZMT_HAS_TUNED
  _mm_pause();
#elif defined(__aarch64__) && defined(__GNUC__)
  __asm__ volatile("yield");
#endif
}

}  // namespace zmt
