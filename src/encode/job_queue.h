#pragma once

#include <zstd.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>

#include "base/bytes.h"
#include "base/scheduler.h"

namespace zmt {

// What libzstd takes for a thread pool. It has no threads: it feeds one context's jobs to the
// scheduler, oldest first (each ZSTDMT job waits for the start of the one before it).
class JobQueue : public std::enable_shared_from_this<JobQueue> {
 public:
  struct Job {
    void (*function)(void*);
    void* argument;
  };

  ZSTD_threadPool* asThreadPool() { return reinterpret_cast<ZSTD_threadPool*>(this); }

  // Running jobs keep `owner`, the memory that they work in, alive.
  void configure(size_t concurrency, scheduler::Cost jobCost, std::weak_ptr<void> owner = {});

  // False if no thread could be had; failed() then stays true.
  bool add(Job job) noexcept;
  bool failed();
  void waitUntilBelow(size_t unfinishedJobs);
  size_t concurrency();

  // Drops the jobs that have not begun, and makes the running ones fail at their next chunk.
  void cancel();

  // `listener` is called on a job's own thread, with no lock held, before each of its chunks and
  // once it has ended.
  using Listener = std::shared_ptr<const std::function<void()>>;
  void listen(Listener listener);

  // For the job on the calling thread: announces its progress, and says whether to go on.
  static bool checkpoint();
  // For the same job, and cheap enough to ask for each block.
  static bool isCancelled();

 private:
  void postRunner();
  void runNext();
  void announce(size_t jobsEnded);

  std::mutex mutex_;
  std::condition_variable jobEnded_;
  std::deque<Job> waiting_;
  size_t concurrency_ = 1;
  size_t runners_ = 0;  // posted to the scheduler, or running
  size_t unfinished_ = 0;
  scheduler::Cost jobCost_{};
  std::weak_ptr<void> owner_;
  Listener listener_;
  bool failed_ = false;
  StopFlag cancelled_{false};
};

}  // namespace zmt
