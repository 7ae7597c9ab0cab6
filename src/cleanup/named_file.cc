#include "cleanup/named_file.h"

#ifdef _WIN32
#include <windows.h>

#include <new>
#else
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#endif

namespace zmt::target {

#ifdef _WIN32

namespace {

std::wstring widen(const std::string& path) {
  const int size = static_cast<int>(path.size());
  std::wstring wide(path.size(), L'\0');
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, path.data(), size, wide.data(), size));
  return wide;
}

FILETIME toFileTime(Time time) {
  constexpr int64_t kSecondsFrom1601 = 11'644'473'600;
  const uint64_t ticks =
      static_cast<uint64_t>(time.seconds + kSecondsFrom1601) * 10'000'000 + time.nanoseconds / 100;
  return {static_cast<DWORD>(ticks), static_cast<DWORD>(ticks >> 32)};
}

}  // namespace

void setTimes(const std::string& path, Time accessed, Time modified) {
  HANDLE file = CreateFileW(widen(path).c_str(), FILE_WRITE_ATTRIBUTES,
                            FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, nullptr,
                            OPEN_EXISTING, FILE_FLAG_OPEN_REPARSE_POINT, nullptr);
  if (file == INVALID_HANDLE_VALUE) return;
  const FILETIME times[] = {toFileTime(accessed), toFileTime(modified)};
  SetFileTime(file, nullptr, &times[0], &times[1]);
  CloseHandle(file);
}

void removeFile(const std::string& path) noexcept {
  try {
    const std::wstring wide = widen(path);
    SetFileAttributesW(wide.c_str(), FILE_ATTRIBUTE_NORMAL);  // a read-only file is not deleted
    DeleteFileW(wide.c_str());
  } catch (const std::bad_alloc&) {
    return;
  }
}

#else

namespace {

timespec toTimespec(Time time) {
  timespec result{};
  result.tv_sec = static_cast<time_t>(time.seconds);
  result.tv_nsec = static_cast<long>(time.nanoseconds);
  return result;
}

}  // namespace

void setTimes(const std::string& path, Time accessed, Time modified) {
  const timespec times[] = {toTimespec(accessed), toTimespec(modified)};
  utimensat(AT_FDCWD, path.c_str(), times, AT_SYMLINK_NOFOLLOW);
}

void removeFile(const std::string& path) noexcept { unlink(path.c_str()); }

#endif

}  // namespace zmt::target
