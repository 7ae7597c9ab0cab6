#include <napi.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

#include "environment.h"
#include "exports.h"

namespace zmt::binding {
namespace {

// Node unloads an addon with the last Worker that used it, but our threads sleep in its code.
void pinLibrary() {
  static const char anchor = 0;
#ifdef _WIN32
  HMODULE module = nullptr;
  GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     &anchor, &module);
#else
  Dl_info library{};
  if (dladdr(&anchor, &library) != 0) dlopen(library.dli_fname, RTLD_LAZY | RTLD_NODELETE);
#endif
}

void attach(const Napi::CallbackInfo& info) {
  if (!info[0].IsFunction()) throw Napi::TypeError::New(info.Env(), "expected a function");
  Environment::attach(info.Env(), info[0].As<Napi::Function>());
}

Napi::Value waitForSync(const Napi::CallbackInfo& info) {
  return Environment::of(info.Env()).waitForSync();
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  pinLibrary();
  exports.Set("attach", Napi::Function::New<attach>(env));
  exports.Set("waitForSync", Napi::Function::New<waitForSync>(env));
  exportLimits(env, exports);
  exportDictionary(env, exports);
  exportPipeline(env, exports);
  exportBatches(env, exports);
  exportHasher(env, exports);
  exportTrainer(env, exports);
  exportParameters(env, exports);
  exportBuffers(env, exports);
  exportTargets(env, exports);
  exportFolder(env, exports);
  return exports;
}

}  // namespace
}  // namespace zmt::binding

using zmt::binding::initialize;
NODE_API_MODULE(zstd_mt, initialize)
