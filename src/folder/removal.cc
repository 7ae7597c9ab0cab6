#include "folder/removal.h"

#include <utility>

namespace zmt::folder {

void removeAll(Folder& folder, const std::string& path) {
  // Each comes after the one that it is in. No recursion: a thread may have little stack.
  std::vector<std::string> directories;
  const auto take = [&](std::string found, const Status& status) {
    constexpr uint32_t kOwner = 0700;
    if (status.type == Type::Missing) return;
    if (status.type != Type::Directory) return folder.remove(found, status.type);
    if ((status.mode & kOwner) != kOwner) folder.unlock(found);
    directories.push_back(std::move(found));
  };
  take(path, folder.look(path));
  for (size_t next = 0; next < directories.size(); ++next) {
    for (const Status& status : folder.list(directories[next])) {
      take(directories[next] + '/' + status.name, status);
    }
  }
  for (; !directories.empty(); directories.pop_back()) {
    folder.remove(directories.back(), Type::Directory);
  }
}

}  // namespace zmt::folder
