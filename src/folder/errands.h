#pragma once

#include <optional>

#include "folder/folder.h"

// Many small things to do in a folder, as one task for a file thread.
namespace zmt::folder {

struct Errand {
  // lib/tar/folder/native.ts lists the same values, and says what each does.
  enum class Kind : uint8_t {
    Look,
    List,
    Read,
    MakeDirectory,
    Settle,
    Write,
    Symlink,
    Link,
    Move,
    Remove,
    RemoveAll,
  };

  Kind kind = Kind::Look;
  std::string path;
  std::string other;
  Attributes attributes;
  // A part of a file's content: where it is in memory and in the file, and the size of the whole.
  Output part;
  uint64_t position = 0;
  uint64_t size = 0;
  uint32_t inode = 0;  // its low bits
};

struct Outcome {
  size_t done = 0;
  // Why the errand after those was not done. With no number, a file is not as it was listed.
  std::optional<Error> error;
  bool outOfMemory = false;
  // One for each Look. For each List, its entries in the order of their bytes.
  std::vector<Status> found;
  std::vector<size_t> counts;
};

// Does them in order, up to the first that fails, or until `stop`.
Outcome run(Folder& folder, const std::vector<Errand>& errands, const StopFlag& stop) noexcept;

}  // namespace zmt::folder
