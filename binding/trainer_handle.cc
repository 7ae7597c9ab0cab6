#include <limits>
#include <utility>

#include "base/scheduler.h"
#include "exports.h"
#include "handle.h"
#include "train/trainer.h"

namespace zmt::binding {
namespace {

struct TrainerTask : Subject {
  Trainer trainer;
  Failure failure;
  std::atomic<bool> answered{false};  // the ticket has been posted
};

Trainer::Settings toSettings(Napi::Object object) {
  const auto count = [&](const char* name) {
    return static_cast<unsigned>(toNumber(object.Get(name), std::numeric_limits<unsigned>::max()));
  };
  return {static_cast<Trainer::Algorithm>(toNumber(object.Get("algorithm"), 3)),
          count("maxSize"),
          toInt(object.Get("level")),
          count("id"),
          count("k"),
          count("d"),
          count("f"),
          count("steps"),
          count("accel"),
          count("selectivity"),
          toNumber(object.Get("splitPoint"), 1),
          count("threads")};
}

class TrainerHandle : public Handle<TrainerHandle, TrainerTask> {
 public:
  explicit TrainerHandle(const Napi::CallbackInfo& info) : Handle(info) {
    hold(info.Env(), std::make_shared<TrainerTask>(), kCoderWeight);
  }

  void addSample(const Napi::CallbackInfo& info) {
    idle(info.Env())->trainer.addSample(toInput(info[0]));
  }

  void setContent(const Napi::CallbackInfo& info) {
    idle(info.Env())->trainer.setContent(toInput(info[0]));
  }

  void train(const Napi::CallbackInfo& info) {
    const auto settings = toSettings(info[0].As<Napi::Object>());
    const auto& task = idle(info.Env());
    if (answer_) throw stateError(info.Env(), "a trainer runs once");
    Environment::of(info.Env()).expect(toInt(info[1]), [&](std::function<void()> done) {
      task->busy = true;
      scheduler::postExclusive([task, settings, done] {
        if (!task->stop) task->failure = task->trainer.train(settings);
        task->busy = false;
        if (!task->answered.exchange(true)) done();
      });
      answer_ = [weak = std::weak_ptr(task), done = std::move(done)] {
        const auto running = weak.lock();
        if (running && !running->answered.exchange(true)) done();
      };
    });
  }

  // libzstd's trainers cannot be stopped, but nothing need wait for one whose result is unwanted.
  void abandon(const Napi::CallbackInfo& info) {
    if (answer_) answer_();
    close(info);
  }

  Napi::Value result(const Napi::CallbackInfo& info) {
    const auto& task = *idle(info.Env());
    if (task.failure) return fromFailure(info.Env(), task.failure);
    const Input bytes = task.trainer.dictionary();
    return Napi::Buffer<uint8_t>::Copy(info.Env(), bytes.data, bytes.size);
  }

 private:
  std::function<void()> answer_;
};

}  // namespace

void exportTrainer(Napi::Env env, Napi::Object exports) {
  using Self = TrainerHandle;
  exports.Set("Trainer", Self::DefineClass(env, "Trainer",
                                           {Self::InstanceMethod("addSample", &Self::addSample),
                                            Self::InstanceMethod("setContent", &Self::setContent),
                                            Self::InstanceMethod("train", &Self::train),
                                            Self::InstanceMethod("result", &Self::result),
                                            Self::InstanceMethod("close", &Self::abandon)}));
}

}  // namespace zmt::binding
