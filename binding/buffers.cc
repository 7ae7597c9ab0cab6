#include "base/pages.h"
#include "contexts/pool.h"
#include "exports.h"
#include "values.h"

namespace zmt::binding {
namespace {

void advise(const Napi::CallbackInfo& info) {
  const Output buffer = toOutput(info[0]);
  adviseHugePages(buffer.data, buffer.size);
}

// Where a runtime cannot detach, the collector frees the memory in its own time.
void discard(const Napi::CallbackInfo& info) { napi_detach_arraybuffer(info.Env(), info[0]); }

void trim(const Napi::CallbackInfo& /*info*/) {
  scheduler::post(scheduler::Cost::zero(), [] {
    freeIdleContexts();
    trimHeap();
  });
}

}  // namespace

void exportBuffers(Napi::Env env, Napi::Object exports) {
  exports.Set("advise", Napi::Function::New<advise>(env));
  exports.Set("discard", Napi::Function::New<discard>(env));
  exports.Set("trim", Napi::Function::New<trim>(env));
}

}  // namespace zmt::binding
