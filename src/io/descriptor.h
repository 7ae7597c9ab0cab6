#pragma once

#include <memory>
#include <optional>

#include "base/bytes.h"

namespace zmt {

// Our own duplicate of an open file, pipe, socket or device, so that whoever closes the original
// cannot redirect a write. The flags, which other processes may share, are never changed.
class Descriptor {
 public:
#ifdef _WIN32
  using Native = void*;
#else
  using Native = int;
#endif

  // An errno or, on Windows, only the name of one.
  struct Error {
    int number = 0;
    const char* name = "";

    explicit operator bool() const { return number != 0; }
  };

  struct Result {
    size_t count = 0;
    Error error{};
    bool mustWait = false;  // nothing could be moved without waiting for the other end
  };

  // Whether `native` is open, can be served here, and is the file with this inode number.
  static bool serves(Native native, double inode);

  // If it cannot be duplicated, the first read or write says why.
  explicit Descriptor(Native native);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  // Each moves what it can in one call. They wait a moment at most for a pipe, a socket or a
  // terminal. A read is from `position` if given, and of 0 bytes at the end.
  Result read(Output target, std::optional<uint64_t> position);
  Result write(Input bytes);

  // Where the next write goes, if this is a file in which bytes can be skipped.
  std::optional<uint64_t> holePosition();
  // Moves the position over `count` bytes that are to read as zeros. With `atEnd`, the file ends
  // there.
  Error skip(uint64_t count, bool atEnd);
  // Puts the content on the disk, where the file system can.
  Error sync();

  // The size of a regular file when it was duplicated.
  [[nodiscard]] std::optional<uint64_t> size() const { return size_; }
  [[nodiscard]] Native native() const { return native_; }

 private:
  enum class Kind : uint8_t { File, Device, Pipe, Socket };

  Native native_{};
  Error error_;
  [[maybe_unused]] Kind kind_ = Kind::File;
  std::optional<uint64_t> size_;
  [[maybe_unused]] bool canAskNotToWait_ = true;
};

}  // namespace zmt
