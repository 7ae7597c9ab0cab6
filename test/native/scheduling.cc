// The order in which the scheduler starts tasks, and waiting for descriptors by select(). Tasks
// here hold their threads until they are let go, so nothing depends on speed.

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <condition_variable>
#include <mutex>
#include <string>

#include "base/scheduler.h"
#include "check.h"
#include "io/readiness.h"

namespace {

using namespace zmt;
using namespace std::chrono_literals;

constexpr unsigned kCores = 2;

// Tasks of one cost.
class Held {
 public:
  Held(scheduler::Cost cost, unsigned count) : count_(count) {
    for (unsigned i = 0; i < count; ++i) scheduler::post(cost, [this] { hold(); });
  }
  Held(const Held&) = delete;
  Held& operator=(const Held&) = delete;
  ~Held() {
    letGo();
    std::unique_lock lock(mutex_);
    check(changed_.wait_for(lock, 60s, [&] { return ended_ == count_; }), "every task runs");
  }

  void expectStarted(unsigned count, const char* what) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, 60s, [&] { return started_ >= count; });
    check(!changed_.wait_for(lock, 5ms, [&] { return started_ > count; }) && started_ == count,
          what);
  }

  void letGo() {
    const std::lock_guard lock(mutex_);
    isFree_ = true;
    changed_.notify_all();
  }

 private:
  void hold() {
    std::unique_lock lock(mutex_);
    ++started_;
    changed_.notify_all();
    changed_.wait(lock, [this] { return isFree_; });
    ++ended_;
    changed_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const unsigned count_;
  unsigned started_ = 0;
  unsigned ended_ = 0;
  bool isFree_ = false;
};

void shorterTasksOvertake() {
  for (scheduler::Cost cost = 1ms; cost < 200s; cost *= 3) {
    Held longer(cost, 3 * kCores);
    longer.expectStarted(kCores, "a tier takes a thread for each core, and no more");
    Held(cost / 8, 1).expectStarted(1, "a task starts beside ones eight times as long");
  }
}

void aThreadIsLeftForQuickTasks() {
  Held longest(60s, 9);
  longest.expectStarted(kCores, "the longest start");
  Held longer(2s, 9);
  longer.expectStarted(kCores, "a second long tier gets every core too");
  Held medium(20ms, 9);
  medium.expectStarted(1, "a third tier gets a thread");
  Held(100us, 1).expectStarted(1, "a quick task still starts");
  Held late(200ms, 1);
  late.expectStarted(0, "threads are bounded");
  longer.letGo();
  late.expectStarted(1, "a tier that has no thread gets one");
}

void selectSeesAFifoEnd(const std::string& folder) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  const std::string path = folder + "/fifo";
  check(mkfifo(path.c_str(), 0600) == 0, "a FIFO can be made");
  // Past what one fd_set holds.
  const int reader = fcntl(open(path.c_str(), O_RDONLY | O_NONBLOCK), F_DUPFD, FD_SETSIZE + 70);
  const int writer = open(path.c_str(), O_WRONLY);
  check(reader >= 0 && writer >= 0, "both ends open");

  std::array<pollfd, 2> ends{{{reader, POLLIN, 0}, {writer, POLLOUT, 0}}};
  check(selectReady(ends.data(), 1, 1) == 0, "an empty FIFO is not ready");
  check(selectReady(ends.data(), 2, -1) == 1 && ends[0].revents == 0 && ends[1].revents != 0,
        "only its writer is");
  close(writer);
  check(selectReady(ends.data(), 1, -1) == 1 && ends[0].revents != 0, "its end is seen");
}

}  // namespace

int main(int argc, char** argv) {
  check(argc == 2, "usage: scheduling FOLDER");
  scheduler::setCores(kCores);
  shorterTasksOvertake();
  aThreadIsLeftForQuickTasks();
  selectSeesAFifoEnd(argv[1]);
  std::puts("scheduling passed");
}
