#include "decode/split/workspace.h"

#include <algorithm>
#include <mutex>
#include <new>
#include <type_traits>
#include <utility>

#include "base/budget.h"
#include "base/pages.h"
#include "base/scheduler.h"

namespace zmt::split {
namespace {

constexpr size_t kAllocationSize = sizeof(Workspace) + alignof(Workspace);
constexpr size_t kFootprint = 4 * MiB;
static_assert(kAllocationSize + 4096 <= kFootprint, "it fits two huge pages");
static_assert(std::is_trivially_destructible_v<Workspace>);

Workspace* create() {
  void* const allocation = kAllocator.customAlloc(nullptr, kAllocationSize);
  if (allocation == nullptr) throw std::bad_alloc();
  void* place = allocation;
  size_t room = kAllocationSize;
  auto* workspace = new (std::align(alignof(Workspace), sizeof(Workspace), place, room)) Workspace;
  workspace->allocation = allocation;
  return workspace;
}

void destroy(Workspace* workspace) { kAllocator.customFree(nullptr, workspace->allocation); }

class Pool {
 public:
  // Never destroyed: threads may still use it during exit.
  static Pool& instance() {
    static auto* const pool = new Pool;
    return *pool;
  }

  Workspace* take() {
    std::unique_lock lock(mutex_);
    // With no core to spare a frame gains little, so a crowd of streams is left to libzstd.
    const size_t most = scheduler::spareCores() > 0 ? affordable() : usual();
    if (leased_ >= most || !charge(leased_ + 1)) return nullptr;
    if (idle_ != nullptr) return pop();
    lock.unlock();
    try {
      return create();
    } catch (const std::bad_alloc&) {
      lock.lock();
      charge(leased_ - 1);
      throw;
    }
  }

  void put(Workspace* workspace) {
    std::unique_lock lock(mutex_);
    charge(leased_ - 1);
    if (idleCount_ >= usual()) {
      lock.unlock();
      return destroy(workspace);
    }
    workspace->nextIdle = std::exchange(idle_, workspace);
    ++idleCount_;
  }

  void clear() {
    std::unique_lock lock(mutex_);
    while (idle_ != nullptr) {
      Workspace* const workspace = pop();
      lock.unlock();
      destroy(workspace);
      lock.lock();
    }
  }

 private:
  // A stream that stalls keeps its workspace, so most of the budget is left for other uses.
  static size_t affordable() { return budget() / 4 / kFootprint; }
  static size_t usual() { return std::min(affordable(), 2 * size_t{scheduler::cores()}); }

  bool charge(size_t count) {
    if (grant_.resize(count * kFootprint, Reach::Stream) == count * kFootprint) leased_ = count;
    grant_.shrinkTo(leased_ * kFootprint);
    return leased_ == count;
  }

  Workspace* pop() {
    --idleCount_;
    return std::exchange(idle_, idle_->nextIdle);
  }

  std::mutex mutex_;
  Grant grant_;
  size_t leased_ = 0;
  Workspace* idle_ = nullptr;
  size_t idleCount_ = 0;
};

}  // namespace

Workspace::Lease Workspace::take() {
  Lease workspace(Pool::instance().take());
  if (!workspace) return nullptr;
  for (Tables& tables : workspace->tables) tables.forget();
  workspace->queue.clear();
  return workspace;
}

void Workspace::GiveBack::operator()(Workspace* workspace) const noexcept {
  Pool::instance().put(workspace);
}

void freeIdleWorkspaces() { Pool::instance().clear(); }

}  // namespace zmt::split
