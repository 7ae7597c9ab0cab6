#pragma once

#include <chrono>
#include <functional>

// The process's threads, shared by every environment. They start on demand, sleep when idle and are
// never joined, so exit does not wait for them. There are at most 2 x cores + 2 for coding, one
// for training, and cores + 2 for files.
// They keep the usual priority: a lower one shortens the event loop's waits for a core, but starves
// them beside other busy processes.
namespace zmt::scheduler {

// The expected running time of a task.
using Cost = std::chrono::nanoseconds;
// Runs to its end without throwing, and never waits for a task that is still queued.
using Task = std::function<void()>;

void setCores(unsigned cores);
unsigned cores();

// A task queues only behind others of about its own cost: within a factor of eight, or under 1 ms.
// Beside longer ones it gets a thread of its own, unless many such tiers are at work on few cores.
// Throws if there is no thread for the task and none can be started.
void post(Cost cost, Task task);
// The same, for a busy event loop, which needs a core itself. A thread that it woke for the last
// core would often take its own. So that is left to a thread that is about to end such a task.
void postPatiently(Cost cost, Task task);

// How many cores have no task now, leaving one for the caller if it is not itself a task.
unsigned spareCores();
// Whether there are more tasks than cores, counted in the same way.
bool isOverbooked();

// For reads and writes, which may block, and so never run on a thread that codes. Throws as post().
void postIo(Task task);

// Whether the caller is a task that may go on with this much more work, as no other is waiting.
bool mayGoOn(Cost cost);
bool mayGoOnWithIo();
// Whether the caller is a task that was given to post().
bool isCoding();

// Runs tasks one at a time on a thread apart. These may wait for tasks given to post().
void postExclusive(Task task);

}  // namespace zmt::scheduler
