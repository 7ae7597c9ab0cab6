#include "encode/job_queue.h"

#include <chrono>
#include <utility>

namespace zmt {
namespace {

using Clock = std::chrono::steady_clock;

// Each announcement wakes the event loop, which takes a core from a job. A job's first is never
// held back: the long-distance matcher has then finished with it, and more input can be taken.
constexpr auto kNewsInterval = std::chrono::milliseconds(20);

thread_local JobQueue* runningQueue = nullptr;
thread_local Clock::time_point nextNews;

}  // namespace

void JobQueue::configure(size_t concurrency, scheduler::Cost jobCost, std::weak_ptr<void> owner) {
  const std::lock_guard lock(mutex_);
  concurrency_ = concurrency;
  jobCost_ = jobCost;
  owner_ = std::move(owner);
}

bool JobQueue::add(Job job) noexcept {
  const std::lock_guard lock(mutex_);
  try {
    if (runners_ < concurrency_) {
      postRunner();
      ++runners_;
    }
    waiting_.push_back(job);
    ++unfinished_;
    return true;
  } catch (const std::exception&) {
    failed_ = true;
    return false;
  }
}

bool JobQueue::failed() {
  const std::lock_guard lock(mutex_);
  return failed_;
}

size_t JobQueue::concurrency() {
  const std::lock_guard lock(mutex_);
  return concurrency_;
}

void JobQueue::waitUntilBelow(size_t unfinishedJobs) {
  std::unique_lock lock(mutex_);
  jobEnded_.wait(lock, [&] { return unfinished_ < unfinishedJobs; });
}

void JobQueue::cancel() {
  cancelled_ = true;
  std::unique_lock lock(mutex_);
  const size_t dropped = waiting_.size();
  waiting_.clear();
  lock.unlock();
  announce(dropped);
}

void JobQueue::watch(std::function<void()> watcher) {
  std::unique_lock lock(mutex_);
  if (!news_) std::swap(watcher, watcher_);
  lock.unlock();
  if (watcher) watcher();
}

void JobQueue::clearNews() {
  const std::lock_guard lock(mutex_);
  news_ = false;
}

bool JobQueue::worthWatching() {
  const std::lock_guard lock(mutex_);
  return news_ || unfinished_ > 0;
}

bool JobQueue::checkpoint() {
  if (const auto now = Clock::now(); now >= nextNews) {
    nextNews = now + kNewsInterval;
    runningQueue->announce(0);
  }
  return !runningQueue->cancelled_;
}

void JobQueue::postRunner() {
  scheduler::post(jobCost_, [self = shared_from_this()] { self->runNext(); });
}

// A runner takes one job and then queues again, so that contexts take turns on the threads.
void JobQueue::runNext() {
  std::unique_lock lock(mutex_);
  while (!waiting_.empty()) {
    const Job job = waiting_.front();
    waiting_.pop_front();
    auto owner = owner_.lock();
    lock.unlock();
    runningQueue = this;
    nextNews = {};
    job.function(job.argument);
    owner.reset();
    announce(1);
    jobEnded_.notify_all();
    lock.lock();
    if (waiting_.empty()) break;
    try {
      postRunner();
      return;
    } catch (const std::exception&) {
      continue;  // this thread is the only one to be had
    }
  }
  --runners_;
}

void JobQueue::announce(size_t jobsEnded) {
  std::unique_lock lock(mutex_);
  unfinished_ -= jobsEnded;
  news_ = true;
  const auto watcher = std::exchange(watcher_, nullptr);
  lock.unlock();
  if (watcher) watcher();
}

}  // namespace zmt
