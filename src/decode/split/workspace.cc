#include "decode/split/workspace.h"

#include <atomic>
#include <new>
#include <type_traits>

#include "base/pages.h"

namespace zmt::split {
namespace {

constexpr size_t kAllocationSize = sizeof(Workspace) + alignof(Workspace);
static_assert(kAllocationSize + 4096 <= size_t{4} << 20, "it fits two huge pages");
static_assert(std::is_trivially_destructible_v<Workspace>);

// Frames are split only while cores are spare, so few are at once.
std::array<std::atomic<Workspace*>, 4> idle{};

Workspace* create() {
  void* const allocation = kAllocator.customAlloc(nullptr, kAllocationSize);
  if (allocation == nullptr) throw std::bad_alloc();
  void* place = allocation;
  size_t room = kAllocationSize;
  auto* workspace = new (std::align(alignof(Workspace), sizeof(Workspace), place, room)) Workspace;
  workspace->allocation = allocation;
  return workspace;
}

void destroy(Workspace* workspace) {
  if (workspace != nullptr) kAllocator.customFree(nullptr, workspace->allocation);
}

}  // namespace

Workspace::Lease Workspace::take() {
  Lease workspace;
  for (auto& place : idle) {
    if (!workspace) workspace.reset(place.exchange(nullptr));
  }
  if (!workspace) workspace.reset(create());
  for (Tables& tables : workspace->tables) tables.forget();
  workspace->queue.clear();
  return workspace;
}

void Workspace::GiveBack::operator()(Workspace* workspace) const noexcept {
  for (auto& place : idle) {
    if (workspace != nullptr) workspace = place.exchange(workspace);
  }
  destroy(workspace);
}

void freeIdleWorkspaces() {
  for (auto& place : idle) destroy(place.exchange(nullptr));
}

}  // namespace zmt::split
