#include "encode/job_queue.h"

#include <utility>

namespace zmt {
namespace {

thread_local JobQueue* runningQueue = nullptr;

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
  const std::lock_guard lock(mutex_);
  unfinished_ -= waiting_.size();
  waiting_.clear();
  listener_.reset();
}

void JobQueue::listen(Listener listener) {
  const std::lock_guard lock(mutex_);
  listener_ = std::move(listener);
}

bool JobQueue::checkpoint() {
  runningQueue->announce(0);
  return !runningQueue->cancelled_;
}

bool JobQueue::isCancelled() { return runningQueue->cancelled_; }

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
  const auto listener = listener_;
  lock.unlock();
  if (listener) (*listener)();
}

}  // namespace zmt
