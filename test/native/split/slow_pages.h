#pragma once

// Stands in for the system's madvise, so that a helper which takes a window's page faults is still
// at it when a short frame ends, however busy the machine is. For one file of a program.

#include <sys/syscall.h>
#include <unistd.h>

// NOLINTNEXTLINE(misc-definitions-in-headers)
extern "C" int madvise(void* address, size_t size, int advice) {
  constexpr int kPopulateWrite = 23;
  if (advice == kPopulateWrite) return usleep(10'000);
  return static_cast<int>(syscall(SYS_madvise, address, size, advice));
}
