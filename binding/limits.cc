// The cores and the budget belong to the process, while each Worker may have an `env` of its own.
#ifdef _WIN32
#include <windows.h>

#include <array>
#endif

#include <cstdlib>
#include <mutex>
#include <string>

#include "base/budget.h"
#include "base/scheduler.h"
#include "exports.h"
#include "values.h"

namespace zmt::binding {
namespace {

constexpr double kMaxCores = 256;

std::mutex mutex;
bool areSet = false;

// Only the first call of the process counts.
void setLimits(const Napi::CallbackInfo& info) {
  const auto cores = static_cast<unsigned>(toNumber(info[0], kMaxCores));
  const size_t bytes = toSize(info[1]);
  const std::lock_guard lock(mutex);
  if (areSet) return;
  scheduler::setCores(cores);
  setBudget(bytes);
  areSet = true;
}

Napi::Value limits(const Napi::CallbackInfo& info) {
  if (const std::lock_guard lock(mutex); !areSet) return info.Env().Undefined();
  auto result = Napi::Object::New(info.Env());
  result.Set("cores", scheduler::cores());
  result.Set("budget", static_cast<double>(budget()));
  return result;
}

Napi::Value processSetting(const Napi::CallbackInfo& info) {
  const std::string name = info[0].As<Napi::String>();
#ifdef _WIN32
  // The C library keeps a copy, which does not see what `process.env` has set.
  std::array<char, 256> value{};
  const DWORD size =
      GetEnvironmentVariableA(name.c_str(), value.data(), static_cast<DWORD>(value.size()));
  return Napi::String::New(info.Env(), size < value.size() ? value.data() : "");
#else
  const char* value = std::getenv(name.c_str());
  return Napi::String::New(info.Env(), value != nullptr ? value : "");
#endif
}

}  // namespace

void exportLimits(Napi::Env env, Napi::Object exports) {
  exports.Set("setLimits", Napi::Function::New<setLimits>(env));
  exports.Set("limits", Napi::Function::New<limits>(env));
  exports.Set("processSetting", Napi::Function::New<processSetting>(env));
}

}  // namespace zmt::binding
