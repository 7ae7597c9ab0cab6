#pragma once

#include <cstddef>
#include <cstdint>

namespace zmt {

// Why a step failed. lib/engine/faults.ts lists the same values and words them for the user.
enum class Fault : uint8_t {
  None,
  NotZstd,
  Corrupt,
  Checksum,
  Dictionary,
  WindowLimit,
  Legacy,
  Memory,
  Parameter,
  Stopped,
  Training,
};

struct Failure {
  Fault fault = Fault::None;
  const char* reason = "";  // static text
  uint64_t detail = 0;      // the dictionary ID, window size or legacy version that the frame needs

  explicit operator bool() const { return fault != Fault::None; }
};

// The one place that reads libzstd's error codes. Gives no failure for a result that is a size.
Failure failureOf(size_t result);

inline constexpr Failure kOutOfMemory{Fault::Memory, "out of memory"};
inline constexpr Failure kStopped{Fault::Stopped, "stopped"};

}  // namespace zmt
