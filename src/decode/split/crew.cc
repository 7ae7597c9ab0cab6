#include "decode/split/crew.h"

#include <algorithm>
#include <exception>

#include "base/pages.h"
#include "base/scheduler.h"
#include "decode/split/entropy.h"

namespace zmt::split {
namespace {

using std::chrono::microseconds;

// A helper leaves at once if other work needs its core, after a shift if another task wants its
// thread, and after kLongestStay in any case. It is summoned again only if a core is still spare.
constexpr microseconds kShift{1000};
constexpr microseconds kLongestStay{20000};
// About the time of one block, and of waking a thread that has gone to sleep instead.
constexpr microseconds kHelperPatience{100};
constexpr microseconds kStepperPatience{150};

// Less work than this is not worth waking a helper for.
constexpr size_t kBytesPerHelper = size_t{8} << 10;
constexpr size_t kLagForHelper = size_t{256} << 10;
// Content is hashed before it has left the cache.
constexpr size_t kMaxLag = size_t{1} << 20;

}  // namespace

Crew::Crew(Setup setup)
    : workspace_(std::move(setup.workspace)),
      windowOwner_(std::move(setup.windowOwner)),
      inPlace_(!windowOwner_),
      maxLag_(std::min(setup.windowSize, kMaxLag)),
      path_(setup.path),
      maxHelpers_(std::clamp(setup.threads, 1U, kMaxThreads) - 1),
      checksum_(setup.checksum),
      pages_(setup.pages) {}

bool Crew::hasHelp() const {
  return helpers_ > 0 || (maxHelpers_ > 0 && scheduler::spareCores() > 0);
}

void Crew::submit(Block& block) {
  Lock lock(mutex_);
  waiting_[(firstWaiting_ + waitingCount_++) % waiting_.size()] = &block;
  waitingBytes_ += block.bytes.size;
  announce();
  summon(lock);
}

void Crew::awaitReady(const Block& block) {
  if (block.ready) return;
  Lock lock(mutex_);
  workUntil(lock, [&] { return block.ready.load(); });
}

void Crew::beforeWriting(size_t end) {
  Lock lock(mutex_);
  workUntil(lock, [&] { return lag() <= maxLag_ && pages_.yieldTo(end); });
}

void Crew::afterWriting(Input content) {
  Lock lock(mutex_);
  if (checksum_) checksum_->append(content);
  announce();
  if (hasHelp()) return summon(lock);
  hashOne(lock);
}

std::optional<Checksum> Crew::finish() {
  Lock lock(mutex_);
  windowOpen_ = true;  // also after endStep(), for what is still to be hashed
  workUntil(lock, [&] { return lag() == 0; });
  lock.unlock();
  leaveWindow();
  return checksum_;
}

void Crew::leaveWindow() {
  Lock lock(mutex_);
  closeWindow(lock);
  windowOwner_.reset();
}

void Crew::beginStep() {
  if (!inPlace_) return;
  const Lock lock(mutex_);
  windowOpen_ = true;
  announce();
}

void Crew::endStep() {
  if (!inPlace_) return;
  Lock lock(mutex_);
  closeWindow(lock);
}

void Crew::closeWindow(Lock& lock) {
  windowOpen_ = false;
  workUntil(lock, [&] { return !pages_.busy() && !(checksum_ && checksum_->busy()); });
}

void Crew::dismiss() {
  const Lock lock(mutex_);
  dismissed_ = true;
  announce();
}

// With no work to take, what `holds` waits for is running on another thread.
template <typename Condition>
void Crew::workUntil(Lock& lock, const Condition& holds) {
  while (!holds()) {
    // Hashing comes first, as the content is in this core's cache.
    if (hashOne(lock) || decodeOne(lock, workspace_->tables[0])) continue;
    if (!spinForChange(lock, kStepperPatience)) changed_.wait(lock);
  }
}

bool Crew::spinForChange(Lock& lock, Clock::duration patience) {
  const unsigned seen = changes_;
  lock.unlock();
  const auto deadline = Clock::now() + patience;
  while (changes_ == seen && Clock::now() < deadline) relax();
  lock.lock();
  return changes_ != seen;
}

void Crew::announce() {
  ++changes_;
  changed_.notify_one();
}

// Unlocks if it posts a task.
void Crew::summon(Lock& lock) {
  const unsigned helpers = helpers_;
  if (helpers >= maxHelpers_) return;
  // The stepping thread will take one of the waiting blocks itself.
  const bool forBlocks =
      waitingCount_ > helpers + 1 && waitingBytes_ > (helpers + 1) * kBytesPerHelper;
  const bool forWindow = helpers == 0 && (lag() >= kLagForHelper || pages_.due());
  if (!(forBlocks || forWindow) || scheduler::spareCores() == 0) return;
  ++helpers_;
  lock.unlock();
  try {
    scheduler::post(kShift, [crew = shared_from_this()] { crew->help(); });
  } catch (const std::exception&) {
    --helpers_;
    maxHelpers_ = helpers;
  }
}

void Crew::help() {
  const auto mayStay = [start = Clock::now()] {
    const auto stayed = Clock::now() - start;
    if (scheduler::isOverbooked()) return false;
    return stayed < kShift || (stayed < kLongestStay && scheduler::mayGoOn(kShift));
  };
  Lock lock(mutex_);
  size_t seat = 0;
  while (tablesTaken_[seat]) ++seat;
  tablesTaken_[seat] = true;
  while (!dismissed_ && mayStay()) {
    const bool worked = populateOne(lock) || (lag() > maxLag_ / 2 && hashOne(lock)) ||
                        decodeOne(lock, workspace_->tables[seat]) || hashOne(lock);
    if (!worked && !spinForChange(lock, kHelperPatience)) break;
  }
  tablesTaken_[seat] = false;
  --helpers_;
}

bool Crew::decodeOne(Lock& lock, Tables& tables) {
  if (waitingCount_ == 0) return false;
  Block& block = *waiting_[firstWaiting_];
  firstWaiting_ = (firstWaiting_ + 1) % waiting_.size();
  --waitingCount_;
  waitingBytes_ -= block.bytes.size;
  lock.unlock();
  block.sound = decodeEntropy(block, tables, workspace_->handed, path_);
  lock.lock();
  block.ready = true;
  announce();
  return true;
}

bool Crew::hashOne(Lock& lock) {
  if (!windowOpen_ || !checksum_ || !checksum_->due()) return false;
  Checksum& checksum = *checksum_;
  const Input piece = checksum.claim();
  lock.unlock();
  checksum.hash(piece);
  lock.lock();
  checksum.finish(piece);
  announce();
  return true;
}

bool Crew::populateOne(Lock& lock) {
  if (!windowOpen_ || !pages_.due()) return false;
  const Output piece = pages_.claim();
  lock.unlock();
  populate(piece.data, piece.size);
  lock.lock();
  pages_.finish();
  announce();
  return true;
}

}  // namespace zmt::split
