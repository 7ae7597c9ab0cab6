#include "base/scheduler.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <map>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#ifdef __linux__
#include <pthread.h>
#endif

namespace zmt::scheduler {
namespace {

constexpr Cost kLongTask = std::chrono::milliseconds(50);

// Tasks whose costs are within a factor of four share a class.
constexpr size_t kClasses = 16;

size_t classOf(Cost cost) {
  size_t index = 0;
  for (auto rest = cost.count() >> 12; rest > 0 && index + 1 < kClasses; rest >>= 2) ++index;
  return index;
}

class Lane;
thread_local Lane* servedLane = nullptr;

// A queue and the threads that serve it. Each class of task is first in, first out, and the classes
// get equal shares of time (self-clocked fair queueing): no backlog of one holds up another.
class Lane {
 public:
  explicit Lane(const char* name) : name_(name) {}

  void post(Cost cost, Task task, unsigned maxThreads) {
    std::unique_lock lock(mutex_);
    if (queue_.size() >= idle_ && threads_ < maxThreads) startThread();
    Cost& finish = lastFinish_[classOf(cost)];
    finish = std::max(finish, now_) + cost;
    queue_.emplace(finish, std::move(task));
    ++unfinished_;
    lock.unlock();
    wake_.notify_one();
  }

  [[nodiscard]] unsigned unfinished() const { return unfinished_; }
  // Whether the caller is one of its threads, and every task has one.
  [[nodiscard]] bool mayGoOn() const { return servedLane == this && unfinished_ <= threads_; }

 private:
  void startThread() {
    try {
      std::thread([this] { serve(); }).detach();
      ++threads_;
      ++idle_;
    } catch (const std::system_error&) {
      if (threads_ == 0) throw;
    }
  }

  [[noreturn]] void serve() {
#ifdef __linux__
    pthread_setname_np(pthread_self(), name_);
#endif
    servedLane = this;
    std::unique_lock lock(mutex_);
    for (;;) {
      wake_.wait(lock, [this] { return !queue_.empty(); });
      auto next = queue_.extract(queue_.begin());
      now_ = next.key();
      --idle_;
      lock.unlock();
      next.mapped()();
      next = {};  // what the task holds may be slow to free
      --unfinished_;
      lock.lock();
      ++idle_;
    }
  }

  [[maybe_unused]] const char* name_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::multimap<Cost, Task> queue_;  // by finish, on a clock that counts only costs
  std::array<Cost, kClasses> lastFinish_{};
  Cost now_{};
  std::atomic<unsigned> threads_{0};
  std::atomic<unsigned> unfinished_{0};
  size_t idle_ = 0;
};

struct Lanes {
  Lane quick{"zstd-mt quick"};
  Lane slow{"zstd-mt slow"};
  Lane exclusive{"zstd-mt train"};
  Lane io{"zstd-mt io"};

  Lane& forCost(Cost cost) { return cost < kLongTask ? quick : slow; }
};

// Never destroyed: destroying a condition variable that has waiters would hang exit().
Lanes& lanes() {
  static auto* const instance = new Lanes;
  return *instance;
}

std::atomic<unsigned> coreCount{1};

}  // namespace

void setCores(unsigned cores) { coreCount = std::max(cores, 1U); }

unsigned cores() { return coreCount; }

void post(Cost cost, Task task) { lanes().forCost(cost).post(cost, std::move(task), coreCount); }

unsigned spareCores() {
  const Lanes& all = lanes();
  const unsigned taken = all.quick.unfinished() + all.slow.unfinished() +
                         all.exclusive.unfinished() + (isCoding() ? 0 : 1);
  return std::max<unsigned>(coreCount, taken) - taken;
}

void postIo(Task task) { lanes().io.post(Cost::zero(), std::move(task), coreCount + 2); }

bool mayGoOn(Cost cost) { return lanes().forCost(cost).mayGoOn(); }

bool mayGoOnWithIo() { return lanes().io.mayGoOn(); }

bool isCoding() { return servedLane == &lanes().quick || servedLane == &lanes().slow; }

void postExclusive(Task task) { lanes().exclusive.post(Cost::zero(), std::move(task), 1); }

}  // namespace zmt::scheduler
