#pragma once

#include <string>

// The temporary files that must not outlast their owner, or the process. JavaScript cannot see to
// that: none runs in a Worker that is terminated. Any thread may call these.
namespace zmt::target {

// The file need not exist yet.
void addUnfinished(const void* owner, std::string path);
// Leaves the file itself alone.
void forgetUnfinished(const std::string& path);
// Removes the files of `owner`.
void removeUnfinished(const void* owner);

}  // namespace zmt::target
