#ifndef _WIN32
#ifdef __APPLE__
// Before any header: without it, select() refuses descriptors from FD_SETSIZE on.
#define _DARWIN_UNLIMITED_SELECT 1
#endif
#include "io/readiness.h"

#include <sys/select.h>

#include <algorithm>
#include <array>
#include <vector>

namespace zmt {

int pollReady(pollfd* entries, size_t count, int timeoutMs) {
#ifdef __APPLE__
  return selectReady(entries, count, timeoutMs);
#else
  return poll(entries, count, timeoutMs);
#endif
}

int selectReady(pollfd* entries, size_t count, int timeoutMs) {
  int highest = 0;
  for (size_t i = 0; i < count; ++i) highest = std::max(highest, entries[i].fd);
  // Sets that lie end to end are one longer set.
  const std::vector<fd_set> empty(static_cast<size_t>(highest / FD_SETSIZE) + 1);
  std::array<std::vector<fd_set>, 2> sets{empty, empty};
  const auto setOf = [&](const pollfd& entry) {
    return &sets[entry.events == POLLOUT ? 1 : 0][static_cast<size_t>(entry.fd / FD_SETSIZE)];
  };
  for (size_t i = 0; i < count; ++i) FD_SET(entries[i].fd % FD_SETSIZE, setOf(entries[i]));

  timeval timeout{timeoutMs / 1000, static_cast<suseconds_t>(timeoutMs % 1000) * 1000};
  const int ready = select(highest + 1, sets[0].data(), sets[1].data(), nullptr,
                           timeoutMs < 0 ? nullptr : &timeout);
  for (size_t i = 0; i < count; ++i) {
    pollfd& entry = entries[i];
    const bool isReady = ready > 0 && FD_ISSET(entry.fd % FD_SETSIZE, setOf(entry));
    entry.revents = isReady ? entry.events : short{0};
  }
  return ready;
}

}  // namespace zmt
#endif
