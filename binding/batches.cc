#include <memory>

#include "batch/batch.h"
#include "environment.h"
#include "exports.h"
#include "values.h"

namespace zmt::binding {
namespace {

struct BatchTask : Subject {
  Recipe recipe;
  Input input;
  Output output;
  Cursor<BatchItem> items;
};

template <typename ItemCoder>
Napi::Value one(const Napi::CallbackInfo& info) {
  const Recipe recipe = toRecipe(info[0], info[1]);
  const StopFlag never{false};
  return Napi::Value::From(info.Env(),
                           ItemCoder(recipe).code(toInput(info[2]), toOutput(info[3]), never));
}

template <typename ItemCoder>
void many(const Napi::CallbackInfo& info) {
  auto task = std::make_shared<BatchTask>();
  task->recipe = toRecipe(info[0], info[1]);
  task->input = toInput(info[2]);
  task->output = toOutput(info[3]);
  const Output table = toOutput(info[4]);
  if (reinterpret_cast<uintptr_t>(table.data) % alignof(BatchItem) != 0) {
    throw Napi::RangeError::New(info.Env(), "the table is not aligned");
  }
  task->items = {reinterpret_cast<BatchItem*>(table.data), table.size / sizeof(BatchItem)};
  Environment::of(info.Env()).run(info, task, {info[2], info[3], info[4]}, [&it = *task] {
    codeBatch<ItemCoder>(it.recipe, it.input, it.output, it.items, it.stop);
  });
}

}  // namespace

void exportBatches(Napi::Env env, Napi::Object exports) {
  exports.Set("encodeItem", Napi::Function::New<one<ItemEncoder>>(env));
  exports.Set("decodeItem", Napi::Function::New<one<ItemDecoder>>(env));
  exports.Set("encodeBatch", Napi::Function::New<many<ItemEncoder>>(env));
  exports.Set("decodeBatch", Napi::Function::New<many<ItemDecoder>>(env));
}

}  // namespace zmt::binding
