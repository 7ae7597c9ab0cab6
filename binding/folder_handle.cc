#include <algorithm>
#include <list>
#include <mutex>
#include <optional>
#include <utility>

#include "base/scheduler.h"
#include "environment.h"
#include "exports.h"
#include "folder/errands.h"
#include "values.h"

// lib/tar/folder/native.ts describes this class, and the layout of the numbers that it is given.
namespace zmt::binding {
namespace {

using folder::Errand;
using folder::Outcome;

constexpr size_t kErrandNumbers = 8;
constexpr size_t kStatusNumbers = 11;
constexpr double kMaxSize = 9'007'199'254'740'991;
constexpr double kMaxTime = 1e13;

struct Batch {
  std::vector<Errand> errands;
  std::function<void()> done;
  Outcome outcome;
};

// Has the file threads do its batches one at a time, in order. None is begun after one has failed.
class Lane : public std::enable_shared_from_this<Lane> {
 public:
  Lane(std::string root, std::shared_ptr<Mailbox> mailbox)
      : folder_(std::in_place, std::move(root)), mailbox_(std::move(mailbox)) {}

  void add(Batch batch) {
    std::list<Batch> added;
    added.push_back(std::move(batch));
    const std::lock_guard lock(mutex_);
    if (waiting_.empty()) post();
    waiting_.splice(waiting_.end(), added);
  }

  std::optional<Outcome> take() {
    const std::lock_guard lock(mutex_);
    if (finished_.empty()) return std::nullopt;
    Outcome outcome = std::move(finished_.front().outcome);
    finished_.pop_front();
    return outcome;
  }

  // Its files are closed by the time that the last batch is answered.
  void close() {
    const std::lock_guard lock(mutex_);
    stop_ = true;
    if (waiting_.empty()) folder_.reset();
  }

 private:
  void post() {
    scheduler::postIo([self = shared_from_this()] { self->work(); });
  }

  // Other operations get the thread between two batches, if they wait for it.
  bool givesWay() {
    if (scheduler::mayGoOnWithIo()) return false;
    try {
      post();
      return true;
    } catch (const std::exception&) {
      return false;
    }
  }

  void work() {
    std::unique_lock lock(mutex_);
    for (bool goesOn = true; goesOn; lock.lock()) {
      Batch& batch = waiting_.front();
      lock.unlock();
      if (!stop_ && folder_ && mailbox_->enter(stop_)) {
        batch.outcome = folder::run(*folder_, batch.errands, stop_);
        mailbox_->leave(stop_);
      }
      if (batch.outcome.done < batch.errands.size()) stop_ = true;
      batch.errands = std::vector<Errand>();
      const auto done = std::move(batch.done);
      lock.lock();
      if (stop_) folder_.reset();
      finished_.splice(finished_.end(), waiting_, waiting_.begin());
      goesOn = !waiting_.empty();
      lock.unlock();
      done();
      goesOn = goesOn && !givesWay();
    }
  }

  std::optional<folder::Folder> folder_;  // the thread's, while a batch waits
  const std::shared_ptr<Mailbox> mailbox_;
  StopFlag stop_{false};
  std::mutex mutex_;
  std::list<Batch> waiting_;  // the first is under way
  std::list<Batch> finished_;
};

std::vector<Errand> toErrands(Napi::Value numbers, const std::string& names, Napi::Value content) {
  auto table = toCursor<const double>(numbers, napi_float64_array);
  const Output memory = toOutput(content);
  const auto within = [&](double least, double most) {
    const double number = table.data[table.pos++];
    if (number >= least && number <= most) return number;
    throw Napi::RangeError::New(numbers.Env(), "an errand's number is out of range");
  };
  const auto size = [&](double most) { return static_cast<uint64_t>(within(0, most)); };
  size_t at = 0;
  const auto name = [&] {
    const size_t end = names.find('\0', at);
    if (end == std::string::npos) throw Napi::RangeError::New(numbers.Env(), "too few names");
    const size_t start = std::exchange(at, end + 1);
    return names.substr(start, end - start);
  };

  std::vector<Errand> errands(table.size / kErrandNumbers);
  for (Errand& errand : errands) {
    constexpr uint32_t kExact = 1 << 12;
    errand.kind = static_cast<Errand::Kind>(size(static_cast<int>(Errand::Kind::RemoveAll)));
    errand.path = name();
    errand.other = name();
    const auto mode = static_cast<uint32_t>(size(2 * kExact - 1));
    errand.attributes = {mode & ~kExact, within(-kMaxTime, kMaxTime), mode >= kExact};
    const uint64_t start = size(static_cast<double>(memory.size));
    errand.part = {memory.data + start, size(static_cast<double>(memory.size - start))};
    errand.position = size(kMaxSize);
    errand.size = size(kMaxSize);
    errand.inode = static_cast<uint32_t>(size(UINT32_MAX));
  }
  return errands;
}

void setFound(Napi::Object result, const Outcome& outcome) {
  const Napi::Env env = result.Env();
  auto counts = Napi::Float64Array::New(env, outcome.counts.size());
  std::copy(outcome.counts.begin(), outcome.counts.end(), counts.Data());
  auto statuses = Napi::Float64Array::New(env, kStatusNumbers * outcome.found.size());
  double* next = statuses.Data();
  const auto put = [&next](auto... numbers) { ((*next++ = static_cast<double>(numbers)), ...); };
  std::string names;
  for (const folder::Status& status : outcome.found) {
    put(status.type, status.mode, status.size, status.mtime, status.uid, status.gid, status.links,
        status.device, status.inode >> 32, status.inode & UINT32_MAX, status.name.size());
    names += status.name;
    names += status.linkTarget;
    names += '\0';
  }
  result.Set("counts", counts);
  result.Set("statuses", statuses);
  result.Set("names", Napi::Buffer<char>::Copy(env, names.data(), names.size()));
}

class FolderHandle : public Napi::ObjectWrap<FolderHandle> {
 public:
  explicit FolderHandle(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        lane_(std::make_shared<Lane>(toPath(info[0]), Environment::of(info.Env()).mailbox())) {}

  // (numbers, names, content, ticket)
  void run(const Napi::CallbackInfo& info) {
    std::vector<Errand> errands = toErrands(info[0], toPath(info[1]), info[2]);
    Environment::of(info.Env()).expect(toInt(info[3]), [&](std::function<void()> done) {
      lane_->add({std::move(errands), std::move(done), {}});
    });
  }

  Napi::Value take(const Napi::CallbackInfo& info) {
    const auto outcome = lane_->take();
    if (!outcome) throw stateError(info.Env(), "no batch has finished");
    if (outcome->outOfMemory) throw std::bad_alloc();
    auto result = Napi::Object::New(info.Env());
    result.Set("done", outcome->done);
    if (const auto& error = outcome->error) {
      auto failure = Napi::Object::New(info.Env());
      failure.Set("syscall", error->syscall);
      failure.Set("reason", error->name);
      failure.Set("detail", error->number);
      result.Set("failure", failure);
    } else if (!outcome->found.empty() || !outcome->counts.empty()) {
      setFound(result, *outcome);
    }
    return result;
  }

  void close(const Napi::CallbackInfo& /*info*/) { lane_->close(); }

 private:
  const std::shared_ptr<Lane> lane_;
};

}  // namespace

void exportFolder(Napi::Env env, Napi::Object exports) {
  using Self = FolderHandle;
  exports.Set("Folder", Self::DefineClass(env, "Folder",
                                          {Self::InstanceMethod<&Self::run>("run"),
                                           Self::InstanceMethod<&Self::take>("take"),
                                           Self::InstanceMethod<&Self::close>("close")}));
}

}  // namespace zmt::binding
