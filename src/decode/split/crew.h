#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>

#include "base/cpu.h"
#include "decode/split/checksum.h"
#include "decode/split/fresh_pages.h"
#include "decode/split/workspace.h"

namespace zmt::split {

// The work of a frame that is off the ordered path (entropy, checksum and page faults), and the
// threads that do it. Helpers are short tasks on spare cores, and none is ever relied on: what no
// helper has begun, the stepping thread does when it needs it. Only that thread calls this.
class Crew : public std::enable_shared_from_this<Crew> {
 public:
  struct Setup {
    Workspace::Lease workspace;
    std::shared_ptr<void> windowOwner;  // null if the window is the caller's output
    size_t windowSize;
    std::optional<Checksum> checksum;
    FreshPages pages;
    unsigned threads;
    Path path;
  };

  explicit Crew(Setup setup);

  // Whether a helper is at work, or could be.
  [[nodiscard]] bool hasHelp() const;

  // `block` is compressed, and will become ready.
  void submit(Block& block);
  void awaitReady(const Block& block);

  // Around each write to the window, which is to end at `end` of its lap.
  void beforeWriting(size_t end);
  void afterWriting(Input content);

  // Waits for the helpers that are in the window. None enters it afterwards or keeps it alive, so
  // its context may reuse or free it.
  void leaveWindow();
  // That, after the last write. Gives the checksum of all the content, if it is being verified.
  std::optional<Checksum> finish();

  // Around each step. Between steps, no helper touches a window that is the caller's output.
  void beginStep();
  void endStep();

  // Helpers leave after what they are doing. Does not wait for that.
  void dismiss();

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Clock = std::chrono::steady_clock;

  template <typename Condition>
  void workUntil(Lock& lock, const Condition& holds);
  bool spinForChange(Lock& lock, Clock::duration patience);
  void closeWindow(Lock& lock);
  void announce();
  void summon(Lock& lock);
  void help();

  // Each does one piece of work, unlocked meanwhile. False if there is none.
  bool decodeOne(Lock& lock, Tables& tables);
  bool hashOne(Lock& lock);
  bool populateOne(Lock& lock);

  [[nodiscard]] size_t lag() const { return checksum_ ? checksum_->lag() : 0; }

  const Workspace::Lease workspace_;
  std::shared_ptr<void> windowOwner_;  // the stepping thread's alone
  const bool inPlace_;
  const size_t maxLag_;
  const Path path_;
  unsigned maxHelpers_;  // the stepping thread's alone

  std::mutex mutex_;  // guards all below; the atomics may also be read without it
  std::condition_variable changed_;
  std::array<Block*, BlockQueue::kMaxBlocks> waiting_{};  // a ring of those that nobody has begun
  size_t firstWaiting_ = 0;
  size_t waitingCount_ = 0;
  size_t waitingBytes_ = 0;
  std::optional<Checksum> checksum_;
  FreshPages pages_;
  std::array<bool, kMaxThreads> tablesTaken_{true};  // the first are the stepping thread's
  bool windowOpen_ = true;
  bool dismissed_ = false;
  std::atomic<unsigned> helpers_{0};  // queued or running
  alignas(64) std::atomic<unsigned> changes_{0};
};

}  // namespace zmt::split
