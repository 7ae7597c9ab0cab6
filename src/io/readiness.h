#pragma once

#ifndef _WIN32
#include <poll.h>

#include <cstddef>

namespace zmt {

// As poll(), for entries that each ask for POLLIN or for POLLOUT. May throw std::bad_alloc.
int pollReady(pollfd* entries, size_t count, int timeoutMs);

// The same by select(), which is what macOS needs: its poll() is not told when the last writer of a
// named FIFO closes it. Built everywhere, so that it can be tested.
int selectReady(pollfd* entries, size_t count, int timeoutMs);

}  // namespace zmt
#endif
