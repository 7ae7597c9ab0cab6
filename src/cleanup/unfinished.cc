#include "cleanup/unfinished.h"

#include <cstdlib>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "cleanup/named_file.h"
#include "folder/removal.h"

namespace zmt::target {
namespace {

struct Registry {
  std::mutex mutex;
  std::unordered_map<std::string, const void*> owners;
};

// Never destroyed, since a Worker may still be running while the process exits.
Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

void removeTarget(const std::string& path) noexcept {
#ifdef _WIN32
  const size_t name = path.rfind('\\') + 1;
#else
  const size_t name = path.rfind('/') + 1;
#endif
  // File threads may still be adding to a folder, until they have done what they were given.
  constexpr int kAttempts = 32;
  removeFile(path);
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    try {
      folder::Folder parent(path.substr(0, name));
      return folder::removeAll(parent, path.substr(name));
    } catch (...) {
      continue;
    }
  }
}

void removeAll() {
  const std::lock_guard lock(registry().mutex);
  for (const auto& entry : registry().owners) removeTarget(entry.first);
}

}  // namespace

void addUnfinished(const void* owner, std::string path) {
  // Node has joined libuv's threads by then, so an open that was under way is undone too.
  [[maybe_unused]] static const int atExit = std::atexit(removeAll);
#ifdef __linux__
  [[maybe_unused]] static const int atQuickExit = std::at_quick_exit(removeAll);  // as Bun exits
#endif
  const std::lock_guard lock(registry().mutex);
  registry().owners.emplace(std::move(path), owner);
}

void forgetUnfinished(const std::string& path) {
  const std::lock_guard lock(registry().mutex);
  registry().owners.erase(path);
}

void removeUnfinished(const void* owner) {
  const std::lock_guard lock(registry().mutex);
  auto& owners = registry().owners;
  for (auto entry = owners.begin(); entry != owners.end();) {
    if (entry->second != owner) {
      ++entry;
      continue;
    }
    removeTarget(entry->first);
    entry = owners.erase(entry);
  }
}

}  // namespace zmt::target
