#pragma once

#include <cstddef>
#include <cstdint>

namespace zmt {

// Why a step failed. The build writes lib/engine/fault.ts from this list.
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
  Truncated,
  OutputLimit,
  SizeMismatch,
  TooManyFrames,
  Read,
  Write,
  Sync,
};

struct Failure {
  Fault fault = Fault::None;
  const char* reason = "";  // static text
  // What the frame needs (a dictionary ID, a window size, a legacy version), a size, or an errno.
  uint64_t detail = 0;

  explicit operator bool() const { return fault != Fault::None; }
};

// The one place that reads libzstd's error codes. Gives no failure for a result that is a size.
Failure failureOf(size_t result);

inline constexpr Failure kOutOfMemory{Fault::Memory, "out of memory"};
inline constexpr Failure kStopped{Fault::Stopped, "stopped"};

}  // namespace zmt
