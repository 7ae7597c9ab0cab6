#pragma once

#include <string>
#include <string_view>

// Taking a path of a Folder apart.
namespace zmt::folder {

struct Split {
  std::string directory;  // empty for the root
  std::string name;
};

inline Split split(const std::string& path) {
  const size_t slash = path.rfind('/');
  if (slash == std::string::npos) return {"", path};
  return {path.substr(0, slash), path.substr(slash + 1)};
}

// Whether `name` stands for something in a directory, and not for that or its parent.
inline bool isOrdinary(std::string_view name) {
  return !name.empty() && name != "." && name != "..";
}

inline bool isBelow(const std::string& path, const std::string& directory) {
  return path.size() > directory.size() && path[directory.size()] == '/' &&
         path.compare(0, directory.size(), directory) == 0;
}

// Calls `visit` with each name of `path` from the offset `from` on.
template <typename Visit>
void forEachName(const std::string& path, size_t from, const Visit& visit) {
  while (from <= path.size()) {
    const size_t slash = path.find('/', from);
    const size_t end = slash == std::string::npos ? path.size() : slash;
    visit(path.substr(from, end - from));
    from = end + 1;
  }
}

}  // namespace zmt::folder
