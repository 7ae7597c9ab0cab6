#pragma once

#include <chrono>
#include <functional>

// The process's threads, shared by every environment. They start on demand, sleep when idle and are
// never joined, so exit does not wait for them. There are at most 2 x cores + 1.
namespace zmt::scheduler {

// The expected running time of a task.
using Cost = std::chrono::nanoseconds;
// Runs to its end without throwing, and never waits for a task that is still queued.
using Task = std::function<void()>;

void setCores(unsigned cores);

// Long tasks have threads of their own, so they cannot hold up short ones. Among either kind, a
// task queues only behind others of about its own cost.
// Throws if there is no thread for the task and none can be started.
void post(Cost cost, Task task);

// How many cores have no task now, leaving one for the caller if it is not itself a task.
unsigned spareCores();

// Runs tasks one at a time on a thread apart. These may wait for tasks given to post().
void postExclusive(Task task);

}  // namespace zmt::scheduler
