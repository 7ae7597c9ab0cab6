#pragma once

#include <zstd.h>

#include <cstddef>

namespace zmt {

// For libzstd's workspaces. Large ones get huge pages, and go back to the system when freed.
extern const ZSTD_customMem kAllocator;

// Asks for huge pages under memory that is about to be filled. Only advice: it cannot fail.
void adviseHugePages(void* data, size_t size);

// Takes the page faults of a range now, so that the thread that fills it takes none. Changes no
// byte, so it may run beside that thread.
void populate(void* data, size_t size);

// Hands the C heap's free pages back to the system.
void trimHeap();

}  // namespace zmt
