#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "io/descriptor.h"

namespace zmt {

// Waits for a pipe, a socket or a terminal. One thread waits for all of them, so a quiet peer holds
// no other, and destroying the wait ends it at once.
class Wait {
 public:
  // `whenReady` is called once, on that thread, and possibly just after this is gone. The
  // descriptor must outlive this. Throws NoDescriptor, or else a std::exception if the thread
  // cannot be started.
  Wait(const Descriptor& descriptor, bool forWriting, std::function<void()> whenReady);
  Wait(const Wait&) = delete;
  Wait& operator=(const Wait&) = delete;
  ~Wait();

  [[nodiscard]] bool isOver() const { return entry_->isOver; }

  // The thread needs two of its own.
  struct NoDescriptor {
    int errorNumber;
  };

  struct Entry {
    Descriptor::Native native{};
    bool forWriting = false;
    std::function<void()> whenReady;
    std::atomic<bool> isOver{false};
  };

 private:
  std::shared_ptr<Entry> entry_ = std::make_shared<Entry>();
};

}  // namespace zmt
