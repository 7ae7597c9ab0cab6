#ifdef _WIN32
#include <windows.h>

#include <algorithm>

#include "io/descriptor.h"

// Only files on a disk are served here: Windows cannot wait for a pipe that was opened to block.
namespace zmt {
namespace {

constexpr size_t kMostAtOnce = 4 * MiB;

// By the names that libuv gives them.
Descriptor::Error lastError() {
  const auto named = [number = GetLastError()](const char* name) {
    return Descriptor::Error{static_cast<int>(number), name};
  };
  switch (GetLastError()) {
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
      return named("ENOSPC");
    case ERROR_ACCESS_DENIED:
      return named("EPERM");
    case ERROR_LOCK_VIOLATION:
    case ERROR_SHARING_VIOLATION:
      return named("EBUSY");
    case ERROR_INVALID_HANDLE:
      return named("EBADF");
    case ERROR_INVALID_FUNCTION:
      return named("EISDIR");
    case ERROR_WRITE_PROTECT:
      return named("EROFS");
    default:
      return named("EIO");
  }
}

uint64_t join(DWORD high, DWORD low) { return uint64_t{high} << 32 | low; }

}  // namespace

bool Descriptor::serves(Native native, double inode) {
  BY_HANDLE_FILE_INFORMATION file{};
  return GetFileType(native) == FILE_TYPE_DISK && GetFileInformationByHandle(native, &file) != 0 &&
         static_cast<double>(join(file.nFileIndexHigh, file.nFileIndexLow)) == inode;
}

Descriptor::Descriptor(Native native) {
  const HANDLE process = GetCurrentProcess();
  LARGE_INTEGER size{};
  if (DuplicateHandle(process, native, process, &native_, 0, FALSE, DUPLICATE_SAME_ACCESS) == 0) {
    error_ = lastError();
    native_ = nullptr;
  } else if (GetFileSizeEx(native_, &size) != 0) {
    size_ = size.QuadPart;
  }
}

Descriptor::~Descriptor() {
  if (native_ != nullptr) CloseHandle(native_);
}

Descriptor::Result Descriptor::read(Output target, std::optional<uint64_t> position) {
  if (error_) return {0, error_};
  OVERLAPPED at{};
  at.Offset = static_cast<DWORD>(position.value_or(0));
  at.OffsetHigh = static_cast<DWORD>(position.value_or(0) >> 32);
  const auto size = static_cast<DWORD>(std::min(target.size, kMostAtOnce));
  DWORD count = 0;
  if (ReadFile(native_, target.data, size, &count, position ? &at : nullptr) != 0) return {count};
  return GetLastError() == ERROR_HANDLE_EOF ? Result{} : Result{0, lastError()};
}

Descriptor::Result Descriptor::write(Input bytes) {
  if (error_) return {0, error_};
  const auto size = static_cast<DWORD>(std::min(bytes.size, kMostAtOnce));
  DWORD count = 0;
  if (WriteFile(native_, bytes.data, size, &count, nullptr) == 0) return {0, lastError()};
  return {count};
}

// NTFS fills what is skipped, unless the file was marked as sparse.
std::optional<uint64_t> Descriptor::holePosition() { return std::nullopt; }

Descriptor::Error Descriptor::skip(uint64_t /*count*/, bool /*atEnd*/) { return {1, "EINVAL"}; }

Descriptor::Error Descriptor::sync() {
  if (error_ || FlushFileBuffers(native_) != 0) return error_;
  const DWORD number = GetLastError();
  return number == ERROR_INVALID_FUNCTION || number == ERROR_NOT_SUPPORTED ? Error{} : lastError();
}

}  // namespace zmt
#endif
