#include "io/poller.h"

#include <utility>

#ifndef _WIN32
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <mutex>
#include <thread>
#include <vector>

#include "io/readiness.h"
#endif

namespace zmt {

#ifdef _WIN32
// No descriptor there ever asks to wait.
Wait::Wait(const Descriptor& /*descriptor*/, bool /*forWriting*/,
           std::function<void()> /*whenReady*/) {
  entry_->isOver = true;
}

Wait::~Wait() = default;
#else
namespace {

using Entries = std::vector<std::shared_ptr<Wait::Entry> >;

class Poller {
 public:
  // Never destroyed: its thread may still run during exit.
  static Poller& instance() {
    static auto* const poller = new Poller;
    return *poller;
  }

  void add(std::shared_ptr<Wait::Entry> entry) {
    const std::lock_guard lock(mutex_);
    if (!started_) start();
    entries_.push_back(std::move(entry));
    wake();
  }

  void wake() const {
    const char byte = 0;
    [[maybe_unused]] const auto written = write(wakePipe_[1], &byte, 1);  // if full, it will wake
  }

 private:
  void start() {
    if (wakePipe_[0] < 0) {
      if (pipe(wakePipe_.data()) != 0) throw Wait::NoDescriptor{errno};
      for (const int end : wakePipe_) {
        fcntl(end, F_SETFD, FD_CLOEXEC);
        fcntl(end, F_SETFL, O_NONBLOCK);
      }
    }
    std::thread([this] { serve(); }).detach();
    started_ = true;
  }

  [[noreturn]] void serve() {
#ifdef __linux__
    pthread_setname_np(pthread_self(), "zstd-mt poll");
#endif
    for (;;) {
      try {
        pollOnce();
      } catch (const std::bad_alloc&) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
      }
    }
  }

  void pollOnce() {
    std::unique_lock lock(mutex_);
    const auto isOver = [](const auto& entry) { return entry->isOver.load(); };
    entries_.erase(std::remove_if(entries_.begin(), entries_.end(), isOver), entries_.end());
    const Entries entries = entries_;
    lock.unlock();

    std::vector<pollfd> polled;
    polled.reserve(entries.size() + 1);
    for (const auto& entry : entries) {
      polled.push_back(
          {entry->native, static_cast<short>(entry->forWriting ? POLLOUT : POLLIN), 0});
    }
    polled.push_back({wakePipe_[0], POLLIN, 0});
    if (pollReady(polled.data(), polled.size(), -1) <= 0) return;

    std::array<char, 256> drained{};
    [[maybe_unused]] const auto count = read(wakePipe_[0], drained.data(), drained.size());
    for (size_t i = 0; i < entries.size(); ++i) {
      if (polled[i].revents != 0 && !entries[i]->isOver.exchange(true)) entries[i]->whenReady();
    }
  }

  std::mutex mutex_;
  Entries entries_;
  std::array<int, 2> wakePipe_{-1, -1};
  bool started_ = false;
};

}  // namespace

Wait::Wait(const Descriptor& descriptor, bool forWriting, std::function<void()> whenReady) {
  entry_->native = descriptor.native();
  entry_->forWriting = forWriting;
  entry_->whenReady = std::move(whenReady);
  Poller::instance().add(entry_);
}

// While it is polled, the other end would not see the descriptor close.
Wait::~Wait() {
  if (!entry_->isOver.exchange(true)) Poller::instance().wake();
}
#endif

}  // namespace zmt
