#include "base/fault.h"

#include <zstd.h>
#include <zstd_errors.h>

namespace zmt {
namespace {

Fault faultOf(ZSTD_ErrorCode code) {
  switch (code) {
    case ZSTD_error_prefix_unknown:
      return Fault::NotZstd;
    case ZSTD_error_checksum_wrong:
      return Fault::Checksum;
    case ZSTD_error_dictionary_corrupted:
    case ZSTD_error_dictionary_wrong:
      return Fault::Dictionary;
    case ZSTD_error_frameParameter_windowTooLarge:
      return Fault::WindowLimit;
    case ZSTD_error_memory_allocation:
    case ZSTD_error_workSpace_tooSmall:
      return Fault::Memory;
    case ZSTD_error_parameter_unsupported:
    case ZSTD_error_parameter_combination_unsupported:
    case ZSTD_error_parameter_outOfBound:
    case ZSTD_error_stage_wrong:
      return Fault::Parameter;
    default:
      return Fault::Corrupt;
  }
}

}  // namespace

Failure failureOf(size_t result) {
  if (!ZSTD_isError(result)) return {};
  return {faultOf(ZSTD_getErrorCode(result)), ZSTD_getErrorName(result)};
}

}  // namespace zmt
