#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>

#include "pipeline/flow/flow.h"
#include "pipeline/flow/staging.h"

namespace zmt {

// One job: a source, a coder and a sink. It has no thread of its own. Whichever thread finishes a
// step advances the stages, starts what can start, and goes on with one of those steps if it may.
//
// The public functions are its owner's, which calls them from one thread.
class Pipeline : public std::enable_shared_from_this<Pipeline> {
 public:
  struct Stages {
    std::unique_ptr<Stage> source;  // none if the owner writes the input
    std::unique_ptr<Coder> coder;
    std::unique_ptr<Stage> sink;
  };

  struct Status {
    Tally tally;
    uint64_t ingested = 0;
    uint64_t flushed = 0;
    size_t held = 0;        // output that has not been taken
    bool active = false;    // it may change without the owner doing anything
    bool again = false;     // a step is left for the owner's next advance()
    bool finished = false;  // the coder has ended, and so has a sink of its own
    // Set once finished. Output that is still held came before it.
    Failure failure;
  };

  // What the owner wants to hear of, beside the pipeline coming to rest.
  struct Interest {
    bool room = false;
    bool output = false;
    bool caughtUp = false;
    // The least time between two words on progress. Negative for none.
    std::chrono::microseconds progress{-1};
  };

  static std::shared_ptr<Pipeline> create(Stages stages, Outlet::Reader reader, size_t mostAhead);

  // Copies as much as there is room for, or some even without room if it must `insist`, and says
  // how much that was. Throws std::bad_alloc.
  size_t write(Input bytes, bool insist = false);
  // Takes input without a copy. It must stay as it is until close().
  void borrow(Input bytes);
  // Starts what can be started. Steps that cost up to `here` in all are done on this thread. If
  // that is Cost::max(), the owner has nothing else to do, and takes a step that is alone
  // unless it is long.
  Status advance(scheduler::Cost here);
  Status status();
  // For a job that has gone quiet, as Coder::rest. Says how many of the newest loans it has
  // dropped.
  size_t rest(bool deeply);

  // Calls `use` with the flow, and the coder unless the pipeline has stopped, under the lock.
  template <typename Use>
  auto with(const Use& use) {
    const std::lock_guard lock(mutex_);
    return use(flow_, flow_.stop ? nullptr : stages_.coder.get());
  }

  // Calls `watcher` once, from any thread, when there is something of interest. Without one,
  // changes the interest of the watcher that is waiting.
  void watch(Interest interest, std::function<void()> watcher);
  // Calls the waiting watcher now.
  void unwatch();
  // Stops the job. Waits for the steps that touch lent memory, which give up at their next block.
  void close();

  Pipeline(Stages stages, Outlet::Reader reader, size_t mostAhead);

 private:
  using Clock = std::chrono::steady_clock;
  using Lock = std::unique_lock<std::mutex>;
  struct Ready {
    Step step;
    uint64_t id;
    bool posted;
  };
  using ReadyList = std::list<Ready>;
  // Who is advancing the pipeline, which decides the steps that it may take itself.
  struct Driver {
    enum class Role : uint8_t { Owner, IdleOwner, Task, Job, Other } role;
    scheduler::Cost allowed{};  // for Owner
    uint64_t id = 0;            // for Task: the step that it was posted for
    Clock::time_point until{};  // for IdleOwner
  };

  void drive(Lock& lock, Driver driver);
  void advanceStages();
  ReadyList::iterator choose(Driver& driver);
  void handOver(Lock& lock, bool postSteps);
  void run(Lock& lock, ReadyList taken);
  void retireIfStopped(Lock& lock);
  bool isActive() const;
  bool isOfInterest();
  Status statusNow();

  std::mutex mutex_;
  std::condition_variable borrowersLeft_;
  Flow flow_;
  Stages stages_;
  Tally lastTally_;  // for when the coder is gone
  ReadyList ready_;
  uint64_t lastId_ = 0;
  unsigned running_ = 0;
  unsigned borrowing_ = 0;
  bool inputIsBorrowed_ = false;

  std::function<void()> watcher_;
  Interest interest_;
  Clock::time_point watchedSince_;
  uint64_t progressSeen_ = 0;

  Staging staging_;  // the owner's alone
};

}  // namespace zmt
