#pragma once

#include <zstd.h>

#include <cstddef>

namespace zmt {

// For libzstd's workspaces. Large ones get huge pages, and go back to the system when freed,
// which is never done on the event loop.
extern const ZSTD_customMem kAllocator;
// What kAllocator adds to the size of a block.
inline constexpr size_t kBlockOverhead = 64;

// Asks for huge pages under memory that is about to be filled. Only advice: it cannot fail.
void adviseHugePages(void* data, size_t size);

// Takes the page faults of a range now, so that the thread that fills it takes none. Changes no
// byte, so it may run beside that thread.
void populate(void* data, size_t size);

// Gives the pages inside a range back to the system. What they held is lost.
void forgetPages(void* data, size_t size);

// Hands the C heap's free pages back to the system.
void trimHeap();

}  // namespace zmt
