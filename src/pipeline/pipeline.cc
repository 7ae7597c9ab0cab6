#include "pipeline/pipeline.h"

#include <algorithm>
#include <cstring>
#include <exception>
#include <utility>

namespace zmt {
namespace {

using namespace std::chrono_literals;
using Cost = scheduler::Cost;

// Each word to the owner takes a core from a job, so output waits for half of its room, or this
// long.
constexpr auto kOutputDelay = 5ms;
// An owner that waits for room is moving bulk, and can take the output when it comes for that.
constexpr auto kBulkOutputDelay = 25ms;
// An idle owner gets its thread back this often, so that it can be terminated.
constexpr auto kIdleOwnerTurn = 20ms;
constexpr Cost kLongestOwnStep = 50ms;
// A file this small is read, coded and written by one thread, if its coding is this quick.
constexpr size_t kSmallFile = 256 * KiB;
constexpr Cost kSmallFileCost = 2ms;

uint64_t progressOf(const Tally& tally) {
  return tally.consumed + tally.produced + 2 * tally.jobs - tally.activeJobs;
}

}  // namespace

Pipeline::Pipeline(Stages stages, Outlet::Reader reader, size_t mostAhead)
    : flow_(reader, mostAhead), stages_(std::move(stages)) {}

std::shared_ptr<Pipeline> Pipeline::create(Stages stages, Outlet::Reader reader, size_t mostAhead) {
  auto pipeline = std::make_shared<Pipeline>(std::move(stages), reader, mostAhead);
  pipeline->flow_.poke = [weak = std::weak_ptr(pipeline)] {
    const auto self = weak.lock();
    if (!self) return;
    Lock lock(self->mutex_);
    self->drive(lock, {scheduler::isCoding() ? Driver::Role::Job : Driver::Role::Other});
  };
  return pipeline;
}

size_t Pipeline::write(Input bytes, bool insist) {
  Lock lock(mutex_);
  Inlet& inlet = flow_.inlet;
  if (flow_.stop || inlet.mark != Mark::None || bytes.size == 0) return 0;
  if (inlet.room() == 0) inlet.allowance.endWaits(inlet.total);
  bytes.size = std::min({bytes.size, insist ? SIZE_MAX : inlet.room(), kLargeSlab});
  while (bytes.left() > 0) {
    Piece piece = staging_.take(bytes.left(), inlet.allowance.size());
    lock.unlock();
    std::memcpy(piece.data, bytes.here(), piece.size);
    bytes.pos += piece.size;
    lock.lock();
    inlet.push(std::move(piece));
  }
  return bytes.size;
}

void Pipeline::borrow(Input bytes) {
  const std::lock_guard lock(mutex_);
  if (flow_.inlet.mark != Mark::None) return;
  inputIsBorrowed_ = true;
  flow_.inlet.push({nullptr, const_cast<uint8_t*>(bytes.data), bytes.size});
}

Pipeline::Status Pipeline::advance(Cost here) {
  Lock lock(mutex_);
  if (here == Cost::max()) {
    drive(lock, {Driver::Role::IdleOwner, {}, 0, Clock::now() + kIdleOwnerTurn});
  } else {
    drive(lock, {Driver::Role::Owner, here});
  }
  const Status status = statusNow();
  progressSeen_ = progressOf(status.tally);
  if (!status.active && flow_.inlet.bytes.empty()) staging_.clear();
  return status;
}

Pipeline::Status Pipeline::status() {
  const std::lock_guard lock(mutex_);
  return statusNow();
}

size_t Pipeline::rest(bool deeply) {
  staging_.clear();
  Lock lock(mutex_);
  if (flow_.stop) return 0;
  flow_.inlet.rest();
  stages_.coder->rest(deeply);
  const size_t dropped = flow_.outlet.rest(deeply);
  drive(lock, {Driver::Role::Other});
  return dropped;
}

void Pipeline::watch(Interest interest, std::function<void()> watcher) {
  Lock lock(mutex_);
  interest_ = interest;
  if (watcher) {
    std::swap(watcher, watcher_);
    watchedSince_ = Clock::now();
  }
  handOver(lock, true);
  lock.unlock();
  if (watcher) watcher();
}

void Pipeline::unwatch() {
  Lock lock(mutex_);
  const auto watcher = std::exchange(watcher_, nullptr);
  lock.unlock();
  if (watcher) watcher();
}

void Pipeline::close() {
  staging_.clear();
  Lock lock(mutex_);
  flow_.fail(kStopped);
  borrowersLeft_.wait(lock, [this] { return borrowing_ == 0; });
  retireIfStopped(lock);
  lock.unlock();
  unwatch();
}

void Pipeline::drive(Lock& lock, Driver driver) {
  for (;;) {
    advanceStages();
    retireIfStopped(lock);
    const auto chosen = choose(driver);
    if (chosen == ready_.end()) break;
    if (driver.role == Driver::Role::IdleOwner && Clock::now() > driver.until) {
      return handOver(lock, false);
    }
    ReadyList taken;
    taken.splice(taken.end(), ready_, chosen);
    run(lock, std::move(taken));
    // With input to stage or progress to report, the owner has something to do after all.
    if (!inputIsBorrowed_) driver.until = {};
  }
  handOver(lock, true);
  retireIfStopped(lock);
}

void Pipeline::advanceStages() {
  try {
    for (Stage* stage :
         {static_cast<Stage*>(stages_.coder.get()), stages_.sink.get(), stages_.source.get()}) {
      if (stage != nullptr && !flow_.stop) stage->advance(flow_);
    }
    for (Step& step : flow_.started) ready_.push_back({std::move(step), ++lastId_, false});
  } catch (const std::exception&) {
    flow_.fail(kOutOfMemory);
  }
  flow_.started.clear();
}

Pipeline::ReadyList::iterator Pipeline::choose(Driver& driver) {
  const auto first = [this](const auto& suits) {
    return std::find_if(ready_.begin(), ready_.end(), suits);
  };
  const auto isCopy = [](const Ready& ready) { return ready.step.kind == Step::Kind::Copy; };
  const auto isIo = [](const Ready& ready) { return ready.step.kind == Step::Kind::Io; };

  switch (driver.role) {
    case Driver::Role::Owner: {
      const auto brief = first([&](const Ready& ready) {
        return !ready.posted && !isIo(ready) && ready.step.cost <= driver.allowed;
      });
      if (brief != ready_.end()) driver.allowed -= std::max(brief->step.cost, Cost(1));
      return brief;
    }
    case Driver::Role::IdleOwner:
      if (running_ > 0 || ready_.size() > 1) return ready_.end();
      return first([&](const Ready& ready) {
        return !ready.posted && !isIo(ready) && ready.step.cost <= kLongestOwnStep;
      });
    case Driver::Role::Job:
      return first(isCopy);
    case Driver::Role::Other:
      return ready_.end();
    case Driver::Role::Task:
      break;
  }

  const auto own = first([&](const Ready& ready) { return ready.id == driver.id; });
  if (own != ready_.end()) return own;
  if (scheduler::isCoding()) {
    const auto next = first([](const Ready& ready) {
      return !ready.posted && ready.step.kind == Step::Kind::Code &&
             scheduler::mayGoOn(ready.step.cost);
    });
    if (next != ready_.end()) return next;
    // One copy can lead to the next for as long as a large result takes.
    return scheduler::mayGoOn({}) ? first(isCopy) : ready_.end();
  }
  const bool isSmall = flow_.inlet.mark == Mark::End && flow_.inlet.total <= kSmallFile &&
                       flow_.outlet.taken <= kSmallFile;
  return first([&](const Ready& ready) {
    if (ready.posted) return false;
    if (isIo(ready)) return isSmall || scheduler::mayGoOnWithIo();
    return isSmall && ready.step.cost <= kSmallFileCost;
  });
}

// Posts the steps that have no thread, and tells the owner what it wants to know. A thread that is
// woken often takes this core at once, and must then not find the lock held.
void Pipeline::handOver(Lock& lock, bool postSteps) {
  const auto unposted = [](const Ready& ready) { return !ready.posted; };
  while (postSteps && !flow_.stop) {
    const auto next = std::find_if(ready_.begin(), ready_.end(), unposted);
    if (next == ready_.end()) break;
    next->posted = true;
    const bool isIo = next->step.kind == Step::Kind::Io;
    const Cost cost = next->step.cost;
    const uint64_t id = next->id;
    lock.unlock();
    bool posted = true;
    try {
      // It may find that another thread has taken its step meanwhile.
      scheduler::Task task = [self = shared_from_this(), id] {
        Lock own(self->mutex_);
        self->drive(own, {Driver::Role::Task, {}, id});
      };
      isIo ? scheduler::postIo(std::move(task)) : scheduler::post(cost, std::move(task));
    } catch (const std::exception&) {
      posted = false;
    }
    lock.lock();
    if (!posted) flow_.fail({Fault::Memory, "no thread could be started"});
  }
  if (!watcher_ || !isOfInterest()) return;
  const auto watcher = std::exchange(watcher_, nullptr);
  lock.unlock();
  watcher();
  lock.lock();
}

void Pipeline::run(Lock& lock, ReadyList taken) {
  Step& step = taken.front().step;
  ++running_;
  handOver(lock, true);
  const bool borrows = step.borrows || inputIsBorrowed_;
  if (!flow_.stop) {
    if (borrows) ++borrowing_;
    lock.unlock();
    bool worked = true;
    try {
      step.work();
    } catch (const std::exception&) {
      worked = false;
    }
    step.work = nullptr;  // what it holds may be slow to free
    lock.lock();
    if (borrows && --borrowing_ == 0 && flow_.stop) borrowersLeft_.notify_all();
    if (!worked) flow_.fail(kOutOfMemory);
  }
  --running_;
  try {
    if (!flow_.stop) step.done();
  } catch (const std::exception&) {
    flow_.fail(kOutOfMemory);
  }
}

// Frees all that the job holds, as soon as no step is using it. That cancels its ZSTDMT jobs too.
void Pipeline::retireIfStopped(Lock& lock) {
  if (!flow_.stop) return;
  ready_.clear();
  if (running_ > 0 || !stages_.coder) return;
  lastTally_ = stages_.coder->tally(flow_);
  Stages stages = std::move(stages_);
  flow_.inlet.bytes.drop(flow_.inlet.bytes.size());
  flow_.outlet.bytes.drop(flow_.outlet.bytes.size());
  lock.unlock();
  stages = {};
  lock.lock();
}

bool Pipeline::isActive() const {
  if (flow_.stop) return false;
  const auto expectsNews = [](const Stage* stage) {
    return stage != nullptr && stage->expectsNews();
  };
  return running_ > 0 || !ready_.empty() || expectsNews(stages_.coder.get()) ||
         expectsNews(stages_.source.get()) || expectsNews(stages_.sink.get());
}

bool Pipeline::isOfInterest() {
  if (!isActive()) return true;
  Inlet& inlet = flow_.inlet;
  const Outlet& outlet = flow_.outlet;
  if (outlet.ended && !stages_.sink->unfinished() && outlet.held() == 0) return true;
  if (interest_.room && inlet.bytes.size() <= (inlet.needed + inlet.allowance.size()) / 2 &&
      inlet.room() >= Allowance::kFree / 2) {
    return true;
  }
  const auto waited = [this] { return Clock::now() - watchedSince_; };
  const size_t output = interest_.output ? outlet.available() : 0;
  // With only a pipe to wait for, there may be no later moment to look at the clock.
  const bool moreIsComing = running_ > 0 || !ready_.empty() || stages_.coder->expectsNews();
  if (output >= outlet.allowance.size() / 2) return true;
  const auto delay = interest_.room ? kBulkOutputDelay : kOutputDelay;
  if (output > 0 && (!moreIsComing || outlet.ended || waited() >= delay)) return true;

  const bool progressIsDue =
      interest_.progress >= 0us && (!moreIsComing || waited() >= interest_.progress);
  if (!progressIsDue && !interest_.caughtUp) return false;
  const Tally tally = stages_.coder->tally(flow_);
  return (interest_.caughtUp && tally.caughtUp) ||
         (progressIsDue && progressOf(tally) != progressSeen_);
}

Pipeline::Status Pipeline::statusNow() {
  Outlet& outlet = flow_.outlet;
  Status status;
  status.tally = stages_.coder ? stages_.coder->tally(flow_) : lastTally_;
  status.ingested = flow_.inlet.total;
  status.flushed = outlet.taken + (outlet.reader == Outlet::Reader::Collector ? outlet.held() : 0);
  if (flow_.stop) {
    status.finished = true;
    status.failure = flow_.failure;
    return status;
  }
  status.held = outlet.held();
  status.active = isActive();
  status.again =
      std::any_of(ready_.begin(), ready_.end(), [](const Ready& ready) { return !ready.posted; });
  status.finished = outlet.ended && !stages_.sink->unfinished();
  if (status.finished) status.failure = outlet.failure;
  return status;
}

}  // namespace zmt
