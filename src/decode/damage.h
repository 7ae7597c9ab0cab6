#pragma once

#include <zstd_errors.h>

#include "base/fault.h"

namespace zmt {

inline constexpr Failure kWrongSize{Fault::Corrupt,
                                    "its content is not of the size that it states"};

// The failure that libzstd would report with this code.
inline Failure damage(ZSTD_ErrorCode code = ZSTD_error_corruption_detected) {
  return failureOf(size_t{0} - static_cast<size_t>(code));
}

}  // namespace zmt
