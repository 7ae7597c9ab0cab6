#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <unordered_set>
#include <vector>

#include "base/bytes.h"

namespace zmt {
class Pipeline;
}

namespace zmt::binding {

// Names a task to JavaScript. A negative one belongs to a Sync call, which blocks for it.
using Ticket = int32_t;

// Where threads leave the tickets of finished tasks for one environment. Tasks share it, so it
// outlives an environment that is torn down under them.
class Mailbox {
 public:
  // `wake` is called, from any thread, when the event loop has tickets to take; never after
  // close().
  explicit Mailbox(std::function<void()> wake) : wake_(std::move(wake)) {}

  // Makes room for this many tickets, so that post() need not allocate.
  void reserve(size_t tickets);
  void post(Ticket ticket);
  std::vector<Ticket> takeAsync();
  std::vector<Ticket> waitForSync();

  // A task touches JavaScript's memory only between these. enter() is false once closed.
  bool enter(StopFlag& stop);
  void leave(StopFlag& stop);

  // For the pipelines that are open. On the environment's own thread.
  void adopt(Pipeline& pipeline) { pipelines_.insert(&pipeline); }
  void disown(Pipeline& pipeline) { pipelines_.erase(&pipeline); }

  // Stops the pipelines, and the tasks that have entered, and waits for them to leave.
  void close();

 private:
  std::mutex wakeMutex_;
  std::function<void()> wake_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Ticket> async_;
  std::vector<Ticket> sync_;
  std::vector<StopFlag*> inside_;
  bool closed_ = false;

  std::unordered_set<Pipeline*> pipelines_;
};

}  // namespace zmt::binding
