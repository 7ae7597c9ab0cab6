#pragma once

// libzstd's private headers: its loads and stores, its tables of codes, its hash, and its FSE and
// Huffman coders. They are C, and not ours to lint.
#ifdef __GNUC__
#pragma GCC system_header
#endif

#ifndef XXH_STATIC_LINKING_ONLY
#define XXH_STATIC_LINKING_ONLY
#endif
// These declare their own linkage, and include system headers that need C++'s.
#include <common/compiler.h>
#include <common/mem.h>
#include <common/xxhash.h>

extern "C" {
#include <common/bits.h>
#include <common/zstd_internal.h>
}
