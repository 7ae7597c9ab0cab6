#include <utility>

#include "encode/encoder.h"
#include "exports.h"
#include "handle.h"

namespace zmt::binding {
namespace {

struct EncoderTask : Subject {
  EncoderTask(Recipe from, Encoder::Frame frame)
      : recipe(std::move(from)), encoder(recipe, frame) {}

  const Recipe recipe;
  Encoder encoder;
  // Of the last step.
  Input input;
  Output output;
  Encoder::Result result;
};

class EncoderHandle : public Handle<EncoderHandle, EncoderTask> {
 public:
  explicit EncoderHandle(const Napi::CallbackInfo& info) : Handle(info) {
    const Encoder::Frame frame{info[2].IsUndefined() ? ZSTD_CONTENTSIZE_UNKNOWN : toSize(info[2]),
                               toBool(info[3]), toCost(info[4])};
    hold(info.Env(), std::make_shared<EncoderTask>(toRecipe(info[0], info[1]), frame),
         kCoderWeight);
  }

  void step(const Napi::CallbackInfo& info) {
    const auto& task = idle(info.Env());
    task->input = toInput(info[0]);
    task->output = toOutput(info[1]);
    const auto directive = static_cast<ZSTD_EndDirective>(toNumber(info[2], ZSTD_e_end));
    Environment::of(info.Env()).run(info, task, {info[0], info[1]}, [&it = *task, directive] {
      it.result = it.encoder.step(it.input, it.output, directive, it.stop);
    });
  }

  Napi::Value status(const Napi::CallbackInfo& info) {
    const auto& task = *idle(info.Env());
    const auto progress = task.encoder.progress();
    writeNumbers(info[0], task.input.pos, task.output.pos, task.result.done,
                 progress.frame.consumed, progress.frame.produced, progress.frame.currentJobID,
                 progress.frame.nbActiveWorkers, progress.toFlushNow, progress.worthWatching);
    return fromFailure(info.Env(), task.result.failure);
  }

  void watch(const Napi::CallbackInfo& info) {
    Encoder& encoder = idle(info.Env())->encoder;
    Environment::of(info.Env()).expect(toInt(info[0]), [&](std::function<void()> done) {
      encoder.watch(std::move(done));
    });
  }

  void unwatch(const Napi::CallbackInfo& info) {
    idle(info.Env())->encoder.watch([] {});
  }

  void setLevel(const Napi::CallbackInfo& info) {
    idle(info.Env())->encoder.setLevel(toInt(info[0]), toCost(info[1]));
  }

  Napi::Value memoryUsage(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(), idle(info.Env())->encoder.memoryUsage());
  }
};

}  // namespace

void exportEncoder(Napi::Env env, Napi::Object exports) {
  using Self = EncoderHandle;
  exports.Set("Encoder", Self::DefineClass(env, "Encoder",
                                           {Self::InstanceMethod("step", &Self::step),
                                            Self::InstanceMethod("status", &Self::status),
                                            Self::InstanceMethod("watch", &Self::watch),
                                            Self::InstanceMethod("unwatch", &Self::unwatch),
                                            Self::InstanceMethod("setLevel", &Self::setLevel),
                                            Self::InstanceMethod("memoryUsage", &Self::memoryUsage),
                                            Self::InstanceMethod("close", &Self::close)}));
}

}  // namespace zmt::binding
