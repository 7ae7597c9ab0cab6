#pragma once

// libzstd's private headers, for tables.cc and handover.cc alone. They are C, and not ours to lint.
#ifdef __GNUC__
#pragma GCC system_header
#endif

// These two declare their own linkage, and include system headers that need C++'s.
#include <common/compiler.h>
#include <common/mem.h>

#include "decode/split/checksum.h"

extern "C" {
#include <decompress/zstd_decompress_block.h>
#include <decompress/zstd_decompress_internal.h>
}
