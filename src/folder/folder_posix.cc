#ifndef _WIN32
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <utility>

#include "folder/folder.h"
#include "folder/names.h"

namespace zmt::folder {
namespace {

// Passing through a directory takes no right to read it, where the system can open one so.
#ifdef O_PATH
constexpr int kToPass = O_PATH | O_DIRECTORY;
#else
constexpr int kToPass = O_RDONLY | O_DIRECTORY;
#endif
// Linux caches a larger write in huge pages, which a virtual machine may have to get from its host.
constexpr size_t kMostWritten = 512 * KiB;
constexpr mode_t kPermissions = 0777;

template <typename Call>
auto must(const char* syscall, const Call& call) {
  for (;;) {
    const auto result = call();
    if (result >= 0) return result;
    if (errno != EINTR) throw Error{syscall, errno};
  }
}

class Fd {
 public:
  explicit Fd(int fd = -1) : fd_(fd) {}
  Fd(Fd&& other) noexcept : fd_(other.release()) {}
  Fd& operator=(Fd&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Fd() {
    if (fd_ >= 0) close(fd_);
  }

  [[nodiscard]] int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }

 private:
  int fd_;
};

// A name in an open directory.
struct Place {
  Place(int directory, std::string given) : directory(directory), name(std::move(given)) {
    if (!isOrdinary(name)) throw Error{"open", EINVAL};
  }

  [[nodiscard]] Fd open(int flags, mode_t mode = 0) const {
    flags |= O_NOFOLLOW | O_CLOEXEC | O_NOCTTY;
    return Fd(must("open", [&] { return openat(directory, name.c_str(), flags, mode); }));
  }

  int directory;
  std::string name;
};

// The directory that was last entered. Neighbours come together, so most paths need no look-up.
class Position {
 public:
  Place at(int root, const std::string& path) {
    Split parts = split(path);
    return {enter(root, parts.directory), std::move(parts.name)};
  }

  int enter(int root, const std::string& path) {
    if (path.empty()) return root;
    if (path == path_) return fd_.get();
    const bool goesOn = !path_.empty() && isBelow(path, path_);
    const size_t from = goesOn ? path_.size() + 1 : 0;
    int directory = goesOn ? fd_.get() : root;
    path_.clear();
    forEachName(path, from, [&](std::string name) {
      fd_ = Place(directory, std::move(name)).open(kToPass);
      directory = fd_.get();
    });
    path_ = path;
    return directory;
  }

  void leaveIfIn(const std::string& path) {
    if (path_ == path || isBelow(path_, path)) path_.clear();
  }

 private:
  Fd fd_;
  std::string path_;
};

Type typeOf(mode_t mode) {
  if (S_ISREG(mode)) return Type::File;
  if (S_ISDIR(mode)) return Type::Directory;
  if (S_ISLNK(mode)) return Type::Symlink;
  if (S_ISFIFO(mode)) return Type::Fifo;
  return S_ISSOCK(mode) ? Type::Socket : Type::Device;
}

Status statusOf(const struct stat& found) {
#ifdef __APPLE__
  const timespec& time = found.st_mtimespec;
#else
  const timespec& time = found.st_mtim;
#endif
  Status status;
  status.type = typeOf(found.st_mode);
  status.mode = found.st_mode & 07777;
  status.size = found.st_size;
  // Whole microseconds, so that the sum is never rounded up to the next second.
  status.mtime = static_cast<double>(time.tv_sec) + std::floor(time.tv_nsec / 1e3) / 1e6;
  status.uid = found.st_uid;
  status.gid = found.st_gid;
  status.links = found.st_nlink;
  status.device = found.st_dev;
  status.inode = found.st_ino;
  return status;
}

Status statusOf(const Fd& file) {
  struct stat found {};
  must("fstat", [&] { return fstat(file.get(), &found); });
  return statusOf(found);
}

std::string targetOf(const Place& link) {
  for (std::string target(256, '\0');; target.resize(2 * target.size())) {
    const size_t size = must("readlink", [&] {
      return readlinkat(link.directory, link.name.c_str(), target.data(), target.size());
    });
    if (size < target.size()) return target.substr(0, size);
  }
}

Status statusOf(Place place) {
  Status status;
  try {
    struct stat found {};
    must("lstat",
         [&] { return fstatat(place.directory, place.name.c_str(), &found, AT_SYMLINK_NOFOLLOW); });
    status = statusOf(found);
    if (status.type == Type::Symlink) status.linkTarget = targetOf(place);
  } catch (const Error& error) {
    if (error.number != ENOENT) throw;
    status = {};
  }
  status.name = std::move(place.name);
  return status;
}

std::array<timespec, 2> timesOf(double mtime) {
  const double seconds = std::floor(mtime);
  std::array<timespec, 2> times{};
  times[0].tv_nsec = UTIME_OMIT;
  times[1].tv_sec = static_cast<time_t>(seconds);
  times[1].tv_nsec = std::min(std::lround((mtime - seconds) * 1e6), 999'999L) * 1000;
  return times;
}

// Some file systems keep no modes or times, and a directory that was there may not be ours.
void ifAllowed(const char* syscall, int result) {
  if (result == 0 || errno == EPERM || errno == ENOTSUP || errno == ENOSYS) return;
  throw Error{syscall, errno};
}

}  // namespace

struct Folder::Open {
  int root() {
    if (rootFd.get() < 0) {
      rootFd = Fd(must("open", [&] { return ::open(rootPath.c_str(), kToPass | O_CLOEXEC); }));
    }
    return rootFd.get();
  }
  Place at(const std::string& path) { return here.at(root(), path); }

  std::string rootPath;
  Fd rootFd;
  Position here;
  Position there;  // for the second path of a call that has two
  Fd file;
};

Folder::Folder(std::string root) : open_(std::make_unique<Open>()) {
  open_->rootPath = std::move(root);
}

Folder::~Folder() = default;

Status Folder::look(const std::string& path) { return statusOf(open_->at(path)); }

std::vector<Status> Folder::list(const std::string& path) {
  const int directory = open_->here.enter(open_->root(), path);
  Fd readable(must("scandir", [&] { return openat(directory, ".", O_RDONLY | O_CLOEXEC); }));
  const auto closer = [](DIR* stream) { closedir(stream); };
  const std::unique_ptr<DIR, decltype(closer)> stream(fdopendir(readable.get()), closer);
  if (!stream) throw Error{"scandir", errno};
  readable.release();
  std::vector<Status> found;
  for (;;) {
    errno = 0;
    const dirent* entry = readdir(stream.get());
    if (entry == nullptr && errno != 0) throw Error{"scandir", errno};
    if (entry == nullptr) return found;
    if (isOrdinary(entry->d_name)) found.push_back(statusOf(Place(directory, entry->d_name)));
  }
}

Status Folder::read(const std::string& path, uint64_t position, Output& target) {
  // It may have become a FIFO, which must not be waited for.
  const Fd file = open_->at(path).open(O_RDONLY | O_NONBLOCK);
  for (size_t count = 1; count > 0 && target.left() > 0; target.pos += count) {
    const auto offset = static_cast<off_t>(position + target.pos);
    count = must("read", [&] { return pread(file.get(), target.here(), target.left(), offset); });
  }
  return statusOf(file);
}

void Folder::makeDirectory(const std::string& path, uint32_t mode) {
  const Place place = open_->at(path);
  if (mkdirat(place.directory, place.name.c_str(), (mode & kPermissions) | S_IRWXU) == 0) return;
  const int number = errno;
  if (number != EEXIST || statusOf(place).type != Type::Directory) throw Error{"mkdir", number};
}

void Folder::settle(const std::string& path, const Attributes& attributes) {
  const Fd directory = open_->at(path).open(O_RDONLY | O_DIRECTORY);
  ifAllowed("futime", futimens(directory.get(), timesOf(attributes.mtime).data()));
  const mode_t now = statusOf(directory).mode;
  const mode_t allowed = attributes.exact ? kPermissions : now & kPermissions;
  const mode_t mode = (now & ~kPermissions) | (attributes.mode & (allowed | S_ISVTX));
  if (mode != now) ifAllowed("fchmod", fchmod(directory.get(), mode));
}

void Folder::create(const std::string& path, uint32_t mode) {
  open_->file = open_->at(path).open(O_WRONLY | O_CREAT | O_EXCL, mode & kPermissions);
}

void Folder::append(Input bytes) {
  while (bytes.left() > 0) {
    const size_t size = std::min(bytes.left(), kMostWritten);
    bytes.pos += must("write", [&] { return write(open_->file.get(), bytes.here(), size); });
  }
}

void Folder::finish(const Attributes& attributes) {
  Fd file = std::move(open_->file);
  if (attributes.exact) ifAllowed("fchmod", fchmod(file.get(), attributes.mode & kPermissions));
  ifAllowed("futime", futimens(file.get(), timesOf(attributes.mtime).data()));
  // A network file system may tell of a lost write only now.
  if (close(file.release()) != 0 && errno != EINTR) throw Error{"close", errno};
}

void Folder::symlink(const std::string& path, const std::string& target, bool /*toDirectory*/,
                     double mtime) {
  const Place place = open_->at(path);
  const char* name = place.name.c_str();
  must("symlink", [&] { return symlinkat(target.c_str(), place.directory, name); });
  ifAllowed("lutime", utimensat(place.directory, name, timesOf(mtime).data(), AT_SYMLINK_NOFOLLOW));
}

void Folder::link(const std::string& path, const std::string& existing) {
  const Place from = open_->there.at(open_->root(), existing);
  const Place to = open_->at(path);
  must("link",
       [&] { return linkat(from.directory, from.name.c_str(), to.directory, to.name.c_str(), 0); });
}

void Folder::move(const std::string& from, const std::string& to) {
  const Place old = open_->there.at(open_->root(), from);
  const Place next = open_->at(to);
  must("rename", [&] {
    return renameat(old.directory, old.name.c_str(), next.directory, next.name.c_str());
  });
}

void Folder::remove(const std::string& path, Type type) {
  const Place place = open_->at(path);
  const int flags = type == Type::Directory ? AT_REMOVEDIR : 0;
  must("unlink", [&] { return unlinkat(place.directory, place.name.c_str(), flags); });
  open_->there.leaveIfIn(path);
}

void Folder::unlock(const std::string& path) {
  const Place place = open_->at(path);
  fchmodat(place.directory, place.name.c_str(), S_IRWXU, AT_SYMLINK_NOFOLLOW);
}

}  // namespace zmt::folder
#endif
