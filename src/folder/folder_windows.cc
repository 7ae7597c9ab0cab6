#ifdef _WIN32
#include <windows.h>
#include <winioctl.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "folder/folder.h"
#include "folder/names.h"

// Windows opens by whole paths. So each directory on the way is opened, checked to be no link, and
// held open, which keeps it from being renamed or replaced while a path through it is used.
namespace zmt::folder {
namespace {

constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
constexpr DWORD kItself = FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT;
constexpr DWORD kWithoutPrivilege = 2;  // SYMBOLIC_LINK_FLAG_ALLOW_UNPRIVILEGED_CREATE
constexpr size_t kMostAtOnce = 4 * MiB;
constexpr int64_t kSecondsFrom1601 = 11'644'473'600;
constexpr int64_t kTicksPerSecond = 10'000'000;

// By the names that libuv gives them.
const char* nameOf(DWORD number) {
  switch (number) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
      return "ENOENT";
    case ERROR_FILE_EXISTS:
    case ERROR_ALREADY_EXISTS:
      return "EEXIST";
    case ERROR_DIRECTORY:
      return "ENOTDIR";
    case ERROR_DIR_NOT_EMPTY:
      return "ENOTEMPTY";
    case ERROR_INVALID_NAME:
      return "EINVAL";
    case ERROR_FILENAME_EXCED_RANGE:
      return "ENAMETOOLONG";
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
      return "ENOSPC";
    case ERROR_ACCESS_DENIED:
    case ERROR_PRIVILEGE_NOT_HELD:
      return "EPERM";
    case ERROR_LOCK_VIOLATION:
    case ERROR_SHARING_VIOLATION:
      return "EBUSY";
    case ERROR_NOT_SAME_DEVICE:
      return "EXDEV";
    case ERROR_NOT_SUPPORTED:
    case ERROR_INVALID_FUNCTION:
      return "ENOTSUP";
    case ERROR_WRITE_PROTECT:
      return "EROFS";
    default:
      return "EIO";
  }
}

[[noreturn]] void fail(const char* syscall, DWORD number = GetLastError()) {
  throw Error{syscall, static_cast<int>(number), nameOf(number)};
}

std::wstring widen(const std::string& text) {
  const int size = static_cast<int>(text.size());
  std::wstring wide(text.size(), L'\0');
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
  return wide;
}

std::string narrow(const std::wstring& wide) {
  const int size = static_cast<int>(wide.size());
  std::string text(3 * wide.size(), '\0');
  text.resize(
      WideCharToMultiByte(CP_UTF8, 0, wide.data(), size, text.data(), 3 * size, nullptr, nullptr));
  return text;
}

std::wstring below(const std::wstring& directory, const std::string& name) {
  if (!isOrdinary(name) || name.find_first_of("\\:") != std::string::npos) {
    fail("open", ERROR_INVALID_NAME);
  }
  return directory + L'\\' + widen(name);
}

using Handle = std::unique_ptr<void, decltype(&CloseHandle)>;

Handle open(const std::wstring& path, DWORD access, DWORD share, DWORD how, DWORD flags) {
  const HANDLE handle = CreateFileW(path.c_str(), access, share, nullptr, how, flags, nullptr);
  if (handle == INVALID_HANDLE_VALUE) fail("open");
  return {handle, CloseHandle};
}

uint64_t join(DWORD high, DWORD low) { return uint64_t{high} << 32 | low; }

// Other reparse points, such as a cloud drive's, stand for the file itself.
bool isLink(const Handle& file) {
  FILE_ATTRIBUTE_TAG_INFO info{};
  if (GetFileInformationByHandleEx(file.get(), FileAttributeTagInfo, &info, sizeof info) == 0) {
    return true;
  }
  return IsReparseTagNameSurrogate(info.ReparseTag);
}

// Of a symbolic link or a junction, whose REPARSE_DATA_BUFFER only drivers' headers declare.
std::string targetOf(const Handle& link) {
  struct Head {
    ULONG tag;
    USHORT size, reserved, nameOffset, nameSize, shownOffset, shownSize;
  } head{};
  std::vector<char> data(MAXIMUM_REPARSE_DATA_BUFFER_SIZE);
  DWORD size = 0;
  if (DeviceIoControl(link.get(), FSCTL_GET_REPARSE_POINT, nullptr, 0, data.data(),
                      static_cast<DWORD>(data.size()), &size, nullptr) == 0) {
    fail("readlink");
  }
  std::memcpy(&head, data.data(), sizeof head);
  const bool isSymbolic = head.tag == IO_REPARSE_TAG_SYMLINK;
  const size_t start = sizeof head + (isSymbolic ? sizeof(ULONG) : 0) + head.nameOffset;
  if ((!isSymbolic && head.tag != IO_REPARSE_TAG_MOUNT_POINT) || start + head.nameSize > size) {
    fail("readlink", ERROR_NOT_SUPPORTED);
  }
  std::wstring target(head.nameSize / sizeof(wchar_t), L'\0');
  std::memcpy(target.data(), data.data() + start, target.size() * sizeof(wchar_t));
  if (target.rfind(L"\\??\\UNC\\", 0) == 0) target.replace(0, 7, L"\\");
  if (target.rfind(L"\\??\\", 0) == 0) target.erase(0, 4);
  std::replace(target.begin(), target.end(), L'\\', L'/');
  return narrow(target);
}

Status statusOf(const Handle& file) {
  BY_HANDLE_FILE_INFORMATION found{};
  if (GetFileInformationByHandle(file.get(), &found) == 0) fail("fstat");
  const auto has = [&](DWORD attribute) { return (found.dwFileAttributes & attribute) != 0; };
  Status status;
  if (has(FILE_ATTRIBUTE_REPARSE_POINT) && isLink(file)) {
    status.type = Type::Symlink;
    status.mode = 0777;
  } else if (has(FILE_ATTRIBUTE_DIRECTORY)) {
    status.type = Type::Directory;
    status.mode = 0755;
  } else {
    status.type = Type::File;
    status.mode = has(FILE_ATTRIBUTE_READONLY) ? 0444 : 0644;
  }
  const FILETIME& time = found.ftLastWriteTime;
  const auto micros = static_cast<int64_t>(join(time.dwHighDateTime, time.dwLowDateTime) / 10);
  status.mtime = static_cast<double>(micros - kSecondsFrom1601 * 1'000'000) / 1e6;
  status.size = join(found.nFileSizeHigh, found.nFileSizeLow);
  status.links = found.nNumberOfLinks;
  status.device = found.dwVolumeSerialNumber;
  status.inode = join(found.nFileIndexHigh, found.nFileIndexLow);
  return status;
}

Status statusOf(const std::wstring& path, std::string name) {
  Status status;
  try {
    const Handle file = open(path, FILE_READ_ATTRIBUTES, kShareAll, OPEN_EXISTING, kItself);
    status = statusOf(file);
    if (status.type == Type::Symlink) status.linkTarget = targetOf(file);
  } catch (const Error& error) {
    if (std::strcmp(error.name, "ENOENT") != 0) throw;
    status = {};
  }
  status.name = std::move(name);
  return status;
}

// A time that the file system cannot hold is passed over.
void setTime(const Handle& file, double mtime) {
  const double ticks = (mtime + kSecondsFrom1601) * kTicksPerSecond;
  if (ticks < 1 || ticks > 9e18) return;
  const auto seconds = static_cast<int64_t>(mtime);
  const auto rest = static_cast<int64_t>((mtime - static_cast<double>(seconds)) * kTicksPerSecond);
  const auto whole = static_cast<uint64_t>((seconds + kSecondsFrom1601) * kTicksPerSecond + rest);
  const FILETIME time{static_cast<DWORD>(whole), static_cast<DWORD>(whole >> 32)};
  SetFileTime(file.get(), nullptr, nullptr, &time);
}

void setTime(const std::wstring& path, double mtime) {
  setTime(open(path, FILE_WRITE_ATTRIBUTES, kShareAll, OPEN_EXISTING, kItself), mtime);
}

// A read-only file can be neither deleted nor replaced.
void makeWritable(const std::wstring& path) {
  const DWORD attributes = GetFileAttributesW(path.c_str());
  if (attributes == INVALID_FILE_ATTRIBUTES || (attributes & FILE_ATTRIBUTE_READONLY) == 0) return;
  SetFileAttributesW(path.c_str(), attributes & ~FILE_ATTRIBUTE_READONLY);
}

// The directories that were last entered, from the root down.
class Position {
 public:
  std::wstring at(const std::wstring& root, const std::string& path) {
    const Split parts = split(path);
    return below(enter(root, parts.directory), parts.name);
  }

  std::wstring enter(const std::wstring& root, const std::string& path) {
    while (!held_.empty() && held_.back().path != path && !isBelow(path, held_.back().path)) {
      held_.pop_back();
    }
    if (path.empty()) return root;
    forEachName(path, held_.empty() ? 0 : held_.back().path.size() + 1, [&](std::string name) {
      std::wstring whole = below(held_.empty() ? root : held_.back().whole, name);
      Handle directory = open(whole, FILE_TRAVERSE | FILE_READ_ATTRIBUTES,
                              FILE_SHARE_READ | FILE_SHARE_WRITE, OPEN_EXISTING, kItself);
      if (statusOf(directory).type != Type::Directory) fail("open", ERROR_DIRECTORY);
      if (!held_.empty()) name = held_.back().path + '/' + name;
      held_.push_back({std::move(name), std::move(whole), std::move(directory)});
    });
    return held_.back().whole;
  }

  void leave() { held_.clear(); }

 private:
  struct Held {
    std::string path;
    std::wstring whole;
    Handle handle;
  };
  std::vector<Held> held_;
};

}  // namespace

struct Folder::Open {
  std::wstring at(const std::string& path) { return here.at(root, path); }

  std::wstring root;  // in the form \\?\, in which no name is a device's and none is shortened
  Position here;
  Position there;  // for the second path of a call that has two
  Handle file{nullptr, CloseHandle};
};

Folder::Folder(std::string root) : open_(std::make_unique<Open>()) {
  while (!root.empty() && root.back() == '\\') root.pop_back();
  open_->root = widen(root);
}

Folder::~Folder() = default;

Status Folder::look(const std::string& path) { return statusOf(open_->at(path), split(path).name); }

std::vector<Status> Folder::list(const std::string& path) {
  const std::wstring directory = open_->here.enter(open_->root, path);
  WIN32_FIND_DATAW entry{};
  const HANDLE first = FindFirstFileW((directory + L"\\*").c_str(), &entry);
  if (first == INVALID_HANDLE_VALUE && GetLastError() == ERROR_FILE_NOT_FOUND) return {};
  if (first == INVALID_HANDLE_VALUE) fail("scandir");
  const Handle search(first, FindClose);
  std::vector<Status> found;
  do {
    const std::string name = narrow(entry.cFileName);
    if (isOrdinary(name)) found.push_back(statusOf(below(directory, name), name));
  } while (FindNextFileW(first, &entry) != 0);
  if (GetLastError() != ERROR_NO_MORE_FILES) fail("scandir");
  return found;
}

Status Folder::read(const std::string& path, uint64_t position, Output& target) {
  // If it has become a link, the status shows another file.
  const Handle file = open(open_->at(path), GENERIC_READ, kShareAll, OPEN_EXISTING, 0);
  for (DWORD count = 1; count > 0 && target.left() > 0; target.pos += count) {
    OVERLAPPED at{};
    at.Offset = static_cast<DWORD>(position + target.pos);
    at.OffsetHigh = static_cast<DWORD>((position + target.pos) >> 32);
    const auto size = static_cast<DWORD>(std::min(target.left(), kMostAtOnce));
    if (ReadFile(file.get(), target.here(), size, &count, &at) != 0) continue;
    if (GetLastError() != ERROR_HANDLE_EOF) fail("read");
    count = 0;
  }
  return statusOf(file);
}

void Folder::makeDirectory(const std::string& path, uint32_t /*mode*/) {
  if (CreateDirectoryW(open_->at(path).c_str(), nullptr) != 0) return;
  const DWORD number = GetLastError();
  if (number != ERROR_ALREADY_EXISTS || look(path).type != Type::Directory) fail("mkdir", number);
}

void Folder::settle(const std::string& path, const Attributes& attributes) {
  setTime(open_->at(path), attributes.mtime);
}

void Folder::create(const std::string& path, uint32_t mode) {
  const DWORD attributes = (mode & 0200) != 0 ? FILE_ATTRIBUTE_NORMAL : FILE_ATTRIBUTE_READONLY;
  open_->file = open(open_->at(path), GENERIC_WRITE, kShareAll, CREATE_NEW,
                     attributes | FILE_FLAG_OPEN_REPARSE_POINT);
}

void Folder::append(Input bytes) {
  for (DWORD count = 0; bytes.left() > 0; bytes.pos += count) {
    const auto size = static_cast<DWORD>(std::min(bytes.left(), kMostAtOnce));
    if (WriteFile(open_->file.get(), bytes.here(), size, &count, nullptr) == 0) fail("write");
  }
}

void Folder::finish(const Attributes& attributes) {
  setTime(open_->file, attributes.mtime);
  if (CloseHandle(open_->file.release()) == 0) fail("close");
}

void Folder::symlink(const std::string& path, const std::string& target, bool toDirectory,
                     double mtime) {
  const std::wstring whole = open_->at(path);
  std::wstring wide = widen(target);
  std::replace(wide.begin(), wide.end(), L'/', L'\\');
  const DWORD flags = kWithoutPrivilege | (toDirectory ? SYMBOLIC_LINK_FLAG_DIRECTORY : 0);
  if (CreateSymbolicLinkW(whole.c_str(), wide.c_str(), flags) == 0) fail("symlink");
  // Wine says that it has made a link, and makes none.
  if (look(path).type == Type::Missing) fail("symlink", ERROR_NOT_SUPPORTED);
  setTime(whole, mtime);
}

void Folder::link(const std::string& path, const std::string& existing) {
  const std::wstring from = open_->there.at(open_->root, existing);
  if (CreateHardLinkW(open_->at(path).c_str(), from.c_str(), nullptr) == 0) fail("link");
}

void Folder::move(const std::string& from, const std::string& to) {
  const std::wstring old = open_->there.at(open_->root, from);
  const std::wstring next = open_->at(to);
  makeWritable(next);
  if (MoveFileExW(old.c_str(), next.c_str(), MOVEFILE_REPLACE_EXISTING) == 0) fail("rename");
}

void Folder::remove(const std::string& path, Type /*type*/) {
  open_->there.leave();
  const std::wstring whole = open_->at(path);
  makeWritable(whole);
  // A link to a directory is removed as a directory is.
  const DWORD attributes = GetFileAttributesW(whole.c_str());
  if (attributes == INVALID_FILE_ATTRIBUTES) fail("unlink");
  const auto call = (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0 ? RemoveDirectoryW : DeleteFileW;
  if (call(whole.c_str()) == 0) fail("unlink");
}

// No mode keeps a directory from being emptied here.
void Folder::unlock(const std::string& /*path*/) {}

}  // namespace zmt::folder
#endif
