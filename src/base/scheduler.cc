#include "base/scheduler.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <map>
#include <mutex>
#include <thread>
#include <utility>

#ifdef __linux__
#include <pthread.h>
#endif

namespace zmt::scheduler {
namespace {

// A tier holds tasks of up to eight times the cost of those in the tier before.
constexpr Cost kQuickTask = std::chrono::milliseconds(1);
constexpr size_t kTiers = 7;
constexpr size_t kFirstLongTier = 3;  // from 64 ms

size_t tierOf(Cost cost) {
  size_t tier = 0;
  for (auto rest = cost / kQuickTask; rest > 0 && tier + 1 < kTiers; rest /= 8) ++tier;
  return tier;
}

// Tasks whose costs are within a factor of four share a class. Each class is first in, first out,
// and the classes get equal shares of time (self-clocked fair queueing).
class FairQueue {
 public:
  using Node = std::multimap<Cost, Task>::node_type;

  [[nodiscard]] bool empty() const { return tasks_.empty(); }

  void push(Cost cost, Task task) {
    size_t index = 0;
    for (auto rest = cost.count() >> 12; rest > 0 && index + 1 < kClasses; rest >>= 2) ++index;
    Cost& finish = lastFinish_[index];
    finish = std::max(finish, now_) + cost;
    tasks_.emplace(finish, std::move(task));
  }

  Node pop() {
    Node next = tasks_.extract(tasks_.begin());
    now_ = next.key();
    return next;
  }

 private:
  static constexpr size_t kClasses = 16;
  std::multimap<Cost, Task> tasks_;  // by finish, on a clock that counts only costs
  std::array<Cost, kClasses> lastFinish_{};
  Cost now_{};
};

struct Limits {
  unsigned threads;
  unsigned perTier;
};

class Pool;
thread_local Pool* servedPool = nullptr;
thread_local size_t servedTier = 0;

// Threads, and the tasks that wait for them. The tiers run side by side and the kernel shares the
// cores among them, so a task need not be able to pause for shorter ones to get ahead of it.
class Pool {
 public:
  // A thread is named after the task that it was started for.
  Pool(const char* quickName, const char* slowName, Limits (*limits)())
      : quickName_(quickName), slowName_(slowName), limits_(limits) {}

  // Unless it `wakes` a thread, the task starts when one next looks for work.
  template <typename Test>
  void post(Cost cost, Task task, const Test& wakes) {
    const size_t index = tierOf(cost);
    Tier& tier = tiers_[index];
    std::unique_lock lock(mutex_);
    if (!tier.isUsed) {
      // Each kind of work brings a thread, so that it will find one beside the other kinds.
      startThread(index);
      tier.isUsed = true;
    }
    if (tier.queue.empty() && tier.running == 0) tier.unservedSince = ++clock_;
    tier.queue.push(cost, std::move(task));
    ++tier.waiting;
    ++unfinished_;
    if (wakes()) offerNext(lock);
  }

  void post(Cost cost, Task task) {
    post(cost, std::move(task), [] { return true; });
  }

  [[nodiscard]] unsigned unfinished() const { return unfinished_; }

  // Whether the caller is one of its threads, at work on a task at least that long, and holds up
  // no other.
  [[nodiscard]] bool mayGoOn(Cost cost) const {
    if (servedPool != this || servedTier < tierOf(cost)) return false;
    const Limits limits = limitsNow();
    const Tier& own = tiers_[servedTier];
    if (own.running + own.waiting > limits.perTier) return false;
    const auto waits = [&](const Tier& tier) {
      return &tier != &own && tier.waiting > 0 && tier.running < limits.perTier;
    };
    return running_ + kMostSpared < limits.threads ||
           std::none_of(tiers_.begin(), tiers_.end(), waits);
  }

 private:
  static constexpr unsigned kMostSpared = 2;

  struct Tier {
    FairQueue queue;
    // These two may also be read without the lock.
    std::atomic<unsigned> waiting{0};
    std::atomic<unsigned> running{0};
    uint64_t unservedSince = 0;
    bool isUsed = false;
  };

  // Two long tiers at once get one more thread, so that each can still use every core.
  [[nodiscard]] Limits limitsNow() const {
    Limits limits = limits_();
    unsigned longTasks = 0;
    for (size_t index = kFirstLongTier; index < kTiers; ++index) longTasks += tiers_[index].running;
    if (longTasks > limits.perTier) ++limits.threads;
    return limits;
  }

  // One thread is always left for quick tasks. A long task that would only add to its tier leaves
  // another, for a tier that has none.
  [[nodiscard]] bool mayStart(size_t index, Limits limits) const {
    const Tier& tier = tiers_[index];
    if (tier.queue.empty() || tier.running >= limits.perTier) return false;
    if (running_ >= limits.threads) return false;
    if (index == 0) return true;
    const unsigned spared = index >= kFirstLongTier && tier.running > 0 ? kMostSpared : 1;
    return running_ + spared - (tiers_[0].running > 0 ? 1 : 0) < limits.threads;
  }

  // The tier that has been without a thread the longest, or else the shortest. kTiers for none.
  [[nodiscard]] size_t next() const {
    const Limits limits = limitsNow();
    const auto rank = [this](size_t index) {
      const Tier& tier = tiers_[index];
      return tier.running > 0 ? UINT64_MAX : index == 0 ? 0 : tier.unservedSince;
    };
    size_t best = kTiers;
    for (size_t index = 0; index < kTiers; ++index) {
      if (mayStart(index, limits) && (best == kTiers || rank(index) < rank(best))) best = index;
    }
    return best;
  }

  // Unlocks. The thread that this wakes does the same in its turn, until no task can start.
  void offerNext(std::unique_lock<std::mutex>& lock) {
    const size_t index = next();
    if (index < kTiers && running_ == threads_) startThread(index);
    lock.unlock();
    if (index < kTiers) wake_.notify_one();
  }

  // Throws only if there is no thread at all.
  void startThread(size_t tier) {
    if (threads_ >= limitsNow().threads) return;
    try {
      std::thread([this, name = tier == 0 ? quickName_ : slowName_] { serve(name); }).detach();
      ++threads_;
    } catch (const std::exception&) {
      if (threads_ == 0) throw;
    }
  }

  [[noreturn]] void serve([[maybe_unused]] const char* name) {
#ifdef __linux__
    pthread_setname_np(pthread_self(), name);
#endif
    servedPool = this;
    std::unique_lock lock(mutex_);
    for (;;) {
      wake_.wait(lock, [this] { return (servedTier = next()) < kTiers; });
      Tier& tier = tiers_[servedTier];
      auto task = tier.queue.pop();
      --tier.waiting;
      ++tier.running;
      ++running_;
      offerNext(lock);
      task.mapped()();
      task = {};  // what it holds may be slow to free
      --unfinished_;
      lock.lock();
      --running_;
      if (--tier.running == 0) tier.unservedSince = ++clock_;
    }
  }

  const char* const quickName_;
  const char* const slowName_;
  Limits (*const limits_)();
  std::mutex mutex_;
  std::condition_variable wake_;
  std::array<Tier, kTiers> tiers_;
  uint64_t clock_ = 0;
  unsigned threads_ = 0;
  std::atomic<unsigned> running_{0};
  std::atomic<unsigned> unfinished_{0};
};

std::atomic<unsigned> coreCount{1};

struct Pools {
  Pool coding{"zstd-mt quick", "zstd-mt slow", [] { return Limits{2 * cores() + 1, cores()}; }};
  Pool exclusive{"zstd-mt train", "", [] { return Limits{1, 1}; }};
  Pool io{"zstd-mt io", "", [] { return Limits{cores() + 2, cores() + 2}; }};
};

// Never destroyed: destroying a condition variable that has waiters would hang exit().
Pools& pools() {
  static auto* const instance = new Pools;
  return *instance;
}

unsigned wantedCores() {
  const Pools& all = pools();
  return all.coding.unfinished() + all.exclusive.unfinished() + (isCoding() ? 0 : 1);
}

}  // namespace

void setCores(unsigned cores) { coreCount = std::max(cores, 1U); }

unsigned cores() { return coreCount; }

void post(Cost cost, Task task) { pools().coding.post(cost, std::move(task)); }

void postPatiently(Cost cost, Task task) {
  // Those that are running. Each one's thread looks for work after it has left this count.
  static std::atomic<unsigned> running{0};
  if (cost >= kQuickTask) return post(cost, std::move(task));
  Task counted = [task = std::move(task)] {
    ++running;
    task();
    --running;
  };
  pools().coding.post(cost, std::move(counted), [] { return running < std::max(cores(), 2U) - 1; });
}

unsigned spareCores() {
  const unsigned taken = wantedCores();
  return std::max<unsigned>(coreCount, taken) - taken;
}

bool isOverbooked() { return wantedCores() > coreCount; }

void postIo(Task task) { pools().io.post(Cost::zero(), std::move(task)); }

bool mayGoOn(Cost cost) { return pools().coding.mayGoOn(cost); }

bool mayGoOnWithIo() { return pools().io.mayGoOn(Cost::zero()); }

bool isCoding() { return servedPool == &pools().coding; }

void postExclusive(Task task) { pools().exclusive.post(Cost::zero(), std::move(task)); }

}  // namespace zmt::scheduler
