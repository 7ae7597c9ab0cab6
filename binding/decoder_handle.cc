#include <utility>

#include "decode/decoder.h"
#include "exports.h"
#include "handle.h"

namespace zmt::binding {
namespace {

struct DecoderTask : Subject {
  DecoderTask(Recipe from, Decoder::Mode mode) : recipe(std::move(from)), decoder(recipe, mode) {}

  const Recipe recipe;
  Decoder decoder;
  // Of the last step.
  Input input;
  Output output;
  Decoder::Result result;
};

class DecoderHandle : public Handle<DecoderHandle, DecoderTask> {
 public:
  explicit DecoderHandle(const Napi::CallbackInfo& info) : Handle(info) {
    Recipe recipe = toRecipe(info[0], info[1]);
    recipe.legacy = toBool(info[2]);
    const Decoder::Mode mode{toBool(info[3]), toBool(info[4])};
    inPlace_ = mode.inPlace;
    hold(info.Env(), std::make_shared<DecoderTask>(std::move(recipe), mode), kCoderWeight);
  }

  void step(const Napi::CallbackInfo& info) {
    const auto& task = idle(info.Env());
    Output output = toOutput(info[1]);
    if (inPlace_ && task->output.data != nullptr) {
      if (output.data != task->output.data || output.size != task->output.size) {
        throw Napi::RangeError::New(info.Env(),
                                    "decoding in place takes the same output each time");
      }
      output.pos = task->output.pos;
    }
    task->input = toInput(info[0]);
    task->output = output;
    Environment::of(info.Env()).run(info, task, {info[0], info[1]}, [&it = *task] {
      it.result = it.decoder.step(it.input, it.output, it.stop);
    });
  }

  Napi::Value status(const Napi::CallbackInfo& info) {
    const auto& task = *idle(info.Env());
    writeNumbers(info[0], task.input.pos, task.output.pos, task.result.position,
                 task.result.frameEnded, task.result.moreOutput, task.decoder.frameOffset());
    return fromFailure(info.Env(), task.result.failure);
  }

  Napi::Value frameHead(const Napi::CallbackInfo& info) {
    const Input head = idle(info.Env())->decoder.frameHead();
    return Napi::Buffer<uint8_t>::Copy(info.Env(), head.data, head.size);
  }

  Napi::Value memoryUsage(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(), idle(info.Env())->decoder.memoryUsage());
  }

 private:
  bool inPlace_ = false;
};

}  // namespace

void exportDecoder(Napi::Env env, Napi::Object exports) {
  using Self = DecoderHandle;
  exports.Set("Decoder", Self::DefineClass(env, "Decoder",
                                           {Self::InstanceMethod("step", &Self::step),
                                            Self::InstanceMethod("status", &Self::status),
                                            Self::InstanceMethod("frameHead", &Self::frameHead),
                                            Self::InstanceMethod("memoryUsage", &Self::memoryUsage),
                                            Self::InstanceMethod("close", &Self::close)}));
}

}  // namespace zmt::binding
