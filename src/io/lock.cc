#include "io/lock.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <sys/file.h>

#include <cerrno>
#endif

namespace zmt {

#ifdef _WIN32

namespace {

// Windows keeps everyone from bytes that are locked, so this is one that no file reaches.
OVERLAPPED lockedByte() {
  OVERLAPPED at{};
  at.OffsetHigh = 0x7FFFFFFF;
  return at;
}

}  // namespace

bool tryLock(Descriptor::Native file) {
  OVERLAPPED at = lockedByte();
  const DWORD flags = LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY;
  return LockFileEx(file, flags, 0, 1, 0, &at) != 0 || GetLastError() != ERROR_LOCK_VIOLATION;
}

void unlock(Descriptor::Native file) {
  OVERLAPPED at = lockedByte();
  UnlockFileEx(file, 0, 1, 0, &at);
}

#else

bool tryLock(Descriptor::Native file) {
  return flock(file, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

void unlock(Descriptor::Native file) { flock(file, LOCK_UN); }

#endif

}  // namespace zmt
