#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace zmt::folder {

// lib/tar/folder/native.ts lists the same values.
enum class Type : uint8_t { Missing, File, Directory, Symlink, Fifo, Socket, Device };

// What is at a name. A link is described itself.
struct Status {
  Type type = Type::Missing;
  uint32_t mode = 0;
  uint64_t size = 0;
  double mtime = 0;  // in seconds
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint64_t links = 0;
  uint64_t device = 0;
  uint64_t inode = 0;
  std::string name;
  std::string linkTarget;
};

// What a file or a directory is given once it is complete.
struct Attributes {
  uint32_t mode = 0;
  double mtime = 0;
  bool exact = false;  // the umask does not apply
};

// Thrown by a system call that fails. It has an errno or, on Windows, only the name of one.
struct Error {
  const char* syscall = "";
  int number = 0;
  const char* name = "";
};

// The files below one directory, for one thread at a time.
//
// A path is relative, with forward slashes. It is resolved a name at a time, by the file system's
// own rules for which names are the same, and no link is ever followed. So nothing outside the
// directory is reached, whatever is in it or is put there meanwhile.
class Folder {
 public:
  // `root` may itself be reached through links. It is opened when first needed.
  explicit Folder(std::string root);
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  Status look(const std::string& path);
  // In no order. The empty path is the root. A name that vanishes meanwhile is Missing.
  std::vector<Status> list(const std::string& path);
  // Fills as much of `target` as the file has from `position` on, and then gives its status.
  Status read(const std::string& path, uint64_t position, Output& target);

  // Does nothing if there is a directory already. Its owner may write to it until `settle`.
  void makeDirectory(const std::string& path, uint32_t mode);
  void settle(const std::string& path, const Attributes& attributes);

  // These three refuse a name that is taken, so no existing file is ever written to.
  void create(const std::string& path, uint32_t mode);
  void symlink(const std::string& path, const std::string& target, bool toDirectory, double mtime);
  void link(const std::string& path, const std::string& existing);
  // For the file that was last created.
  void append(Input bytes);
  void finish(const Attributes& attributes);

  // Replaces a file or a link at `to`.
  void move(const std::string& from, const std::string& to);
  // Removes a file, a link or an empty directory.
  void remove(const std::string& path, Type type);
  // Lets the owner empty a directory, if that can be done.
  void unlock(const std::string& path);

 private:
  struct Open;
  std::unique_ptr<Open> open_;
};

}  // namespace zmt::folder
