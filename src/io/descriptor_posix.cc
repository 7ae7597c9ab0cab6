#ifndef _WIN32
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/syscall.h>
#endif

#include <algorithm>
#include <cerrno>
#include <climits>

#include "io/descriptor.h"
#include "io/readiness.h"

namespace zmt {
namespace {

// A busy peer answers within this many milliseconds, which spares a trip through the poller.
constexpr int kBriefWait = 1;
// Linux caches a larger write in huge pages, which a virtual machine may have to get from its host.
constexpr size_t kMostWritten = 512 * KiB;

template <typename Call>
Descriptor::Result attempt(const Call& call) {
  for (;;) {
    const auto count = call();
    if (count >= 0) return {static_cast<size_t>(count)};
    if (errno == EAGAIN || errno == EWOULDBLOCK) return {0, {}, true};
    if (errno != EINTR) return {0, {errno}};
  }
}

// An error or a hang-up counts as ready: the call that follows says which.
bool isReady(int fd, short events) {
  pollfd entry{fd, events, 0};
  return pollReady(&entry, 1, kBriefWait) > 0;
}

// Linux can make one call on a pipe not wait, whatever its flags. Gives nothing where it cannot.
std::optional<Descriptor::Result> withoutWaiting([[maybe_unused]] bool writing,
                                                 [[maybe_unused]] int fd,
                                                 [[maybe_unused]] iovec bytes) {
#if defined(__linux__) && defined(SYS_pwritev2)
  constexpr long kNoWait = 8;  // RWF_NOWAIT
  const auto result = attempt([&] {
    return syscall(writing ? SYS_pwritev2 : SYS_preadv2, fd, &bytes, 1L, -1L, -1L, kNoWait);
  });
  const int error = result.error.number;
  if (error != EOPNOTSUPP && error != ENOSYS && error != EINVAL && error != EPERM) return result;
#endif
  return std::nullopt;
}

}  // namespace

bool Descriptor::serves(Native native, double inode) {
  struct stat status {};
  return fstat(native, &status) == 0 && static_cast<double>(status.st_ino) == inode;
}

Descriptor::Descriptor(Native native) : native_(fcntl(native, F_DUPFD_CLOEXEC, 3)) {
  struct stat status {};
  if (native_ < 0 || fstat(native_, &status) != 0) {
    error_ = {errno};
  } else if (S_ISREG(status.st_mode)) {
    size_ = status.st_size;
  } else if (S_ISSOCK(status.st_mode)) {
    kind_ = Kind::Socket;
  } else if (S_ISFIFO(status.st_mode) || isatty(native_) != 0) {
    kind_ = Kind::Pipe;
  } else if (S_ISCHR(status.st_mode)) {
    kind_ = Kind::Device;
  }
}

Descriptor::~Descriptor() {
  if (native_ >= 0) close(native_);
}

Descriptor::Result Descriptor::read(Output target, std::optional<uint64_t> position) {
  if (error_) return {0, error_};
  if (position) {
    const auto offset = static_cast<off_t>(*position);
    return attempt([&] { return pread(native_, target.data, target.size, offset); });
  }
  // Also what keeps a FIFO that has had no writer yet from reading as empty.
  if (kind_ != Kind::File && !isReady(native_, POLLIN)) return {0, {}, true};
  // Another process may have taken those bytes since.
  if (kind_ == Kind::Socket) {
    return attempt([&] { return recv(native_, target.data, target.size, MSG_DONTWAIT); });
  }
  if (kind_ == Kind::Pipe && canAskNotToWait_) {
    if (const auto result = withoutWaiting(false, native_, {target.data, target.size}))
      return *result;
    canAskNotToWait_ = false;
  }
  return attempt([&] { return ::read(native_, target.data, target.size); });
}

Descriptor::Result Descriptor::write(Input bytes) {
  if (error_) return {0, error_};
  size_t size = std::min(bytes.size, kMostWritten);
  if (kind_ == Kind::Pipe || kind_ == Kind::Socket) {
    if (!isReady(native_, POLLOUT)) return {0, {}, true};
    if (kind_ == Kind::Socket) {
      return attempt([&] { return send(native_, bytes.data, size, MSG_DONTWAIT); });
    }
    if (canAskNotToWait_) {
      const iovec part{const_cast<uint8_t*>(bytes.data), size};
      if (const auto result = withoutWaiting(true, native_, part)) return *result;
      canAskNotToWait_ = false;
    }
    // A pipe that is ready has room for this much, and a longer write could block.
    if ((fcntl(native_, F_GETFL) & O_NONBLOCK) == 0) size = std::min<size_t>(size, PIPE_BUF);
  }
  return attempt([&] { return ::write(native_, bytes.data, size); });
}

std::optional<uint64_t> Descriptor::holePosition() {
  if (!size_ || (fcntl(native_, F_GETFL) & O_APPEND) != 0) return std::nullopt;
  const off_t position = lseek(native_, 0, SEEK_CUR);
  if (position < 0 || static_cast<uint64_t>(position) < *size_) return std::nullopt;
  return position;
}

Descriptor::Error Descriptor::skip(uint64_t count, bool atEnd) {
  const off_t position = lseek(native_, static_cast<off_t>(count), SEEK_CUR);
  if (position < 0) return {errno};
  return atEnd ? attempt([&] { return ftruncate(native_, position); }).error : Error{};
}

Descriptor::Error Descriptor::sync() {
  if (error_) return error_;
  const Error error = attempt([&] {
#ifdef __APPLE__
                        // A plain fsync leaves the data in the drive's own cache.
                        return fcntl(native_, F_FULLFSYNC) == 0 ? 0 : fsync(native_);
#else
                        return fdatasync(native_);
#endif
                      }).error;
  const int number = error.number;
  const bool cannot = number == EINVAL || number == ENOTSUP || number == ENOSYS;
  return cannot ? Error{} : error;
}

}  // namespace zmt
#endif
