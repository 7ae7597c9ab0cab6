#include <atomic>

#include "base/pages.h"
#include "base/slab.h"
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

// (the bytes that the caller has just freed)
void shed(const Napi::CallbackInfo& info) {
  // Trimming walks the whole heap, and holds up every thread that allocates meanwhile.
  constexpr size_t kWorthTrimming = 2 * MiB;
  static std::atomic<size_t> untrimmed{0};
  scheduler::post(scheduler::Cost::zero(), [freed = toSize(info[0])] {
    if ((untrimmed += freed + shedSlabs()) < kWorthTrimming) return;
    untrimmed = 0;
    trimHeap();
  });
}

}  // namespace

void exportBuffers(Napi::Env env, Napi::Object exports) {
  exports.Set("advise", Napi::Function::New<advise>(env));
  exports.Set("discard", Napi::Function::New<discard>(env));
  exports.Set("trim", Napi::Function::New<trim>(env));
  exports.Set("shed", Napi::Function::New<shed>(env));
}

}  // namespace zmt::binding
