#include "mailbox.h"

#include <algorithm>
#include <chrono>

#include "pipeline/pipeline.h"

namespace zmt::binding {
namespace {

// A Worker can be terminated only while it runs JavaScript, however long its task has to queue.
constexpr std::chrono::milliseconds kLongestBlock{10};

// Leaves the capacity behind.
std::vector<Ticket> drain(std::vector<Ticket>& tickets) {
  std::vector<Ticket> taken(tickets);
  tickets.clear();
  return taken;
}

}  // namespace

void Mailbox::reserve(size_t tickets) {
  const std::lock_guard lock(mutex_);
  if (tickets <= inside_.capacity()) return;
  async_.reserve(2 * tickets);
  sync_.reserve(2 * tickets);
  inside_.reserve(2 * tickets);
}

void Mailbox::post(Ticket ticket) {
  std::unique_lock lock(mutex_);
  if (closed_) return;
  (ticket < 0 ? sync_ : async_).push_back(ticket);
  const bool first = async_.size() == 1;  // later ones ride along
  // The woken thread often takes this core at once, and must then not find the lock held.
  lock.unlock();
  if (ticket < 0) return changed_.notify_one();
  if (!first) return;
  const std::lock_guard waking(wakeMutex_);
  if (wake_) wake_();
}

std::vector<Ticket> Mailbox::takeAsync() {
  const std::lock_guard lock(mutex_);
  return drain(async_);
}

std::vector<Ticket> Mailbox::waitForSync() {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, kLongestBlock, [this] { return !sync_.empty(); });
  return drain(sync_);
}

bool Mailbox::enter(StopFlag& stop) {
  const std::lock_guard lock(mutex_);
  if (!closed_) inside_.push_back(&stop);
  return !closed_;
}

void Mailbox::leave(StopFlag& stop) {
  const std::lock_guard lock(mutex_);
  inside_.erase(std::find(inside_.begin(), inside_.end(), &stop));
  if (closed_) changed_.notify_one();
}

void Mailbox::close() {
  {
    const std::lock_guard waking(wakeMutex_);
    wake_ = nullptr;
  }
  for (Pipeline* pipeline : pipelines_) pipeline->close();
  std::unique_lock lock(mutex_);
  closed_ = true;
  for (StopFlag* stop : inside_) *stop = true;
  changed_.wait(lock, [this] { return inside_.empty(); });
}

}  // namespace zmt::binding
