#include <string>

#include "cleanup/hangup.h"
#include "cleanup/named_file.h"
#include "cleanup/unfinished.h"
#include "descriptors.h"
#include "exports.h"
#include "io/lock.h"
#include "values.h"

// lib/fs/target/native.ts describes these.
namespace zmt::binding {
namespace {

target::Time toTime(Napi::Value seconds, Napi::Value nanoseconds) {
  return {seconds.As<Napi::Number>().Int64Value(),
          static_cast<uint32_t>(toNumber(nanoseconds, 999'999'999))};
}

void setTimes(const Napi::CallbackInfo& info) {
  target::setTimes(toPath(info[0]), toTime(info[1], info[2]), toTime(info[3], info[4]));
}

void addUnfinished(const Napi::CallbackInfo& info) {
  target::addUnfinished(static_cast<napi_env>(info.Env()), toPath(info[0]));
}

void forgetUnfinished(const Napi::CallbackInfo& info) { target::forgetUnfinished(toPath(info[0])); }

Napi::Value tryLock(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), zmt::tryLock(toDescriptor(info[0])));
}

void unlock(const Napi::CallbackInfo& info) { zmt::unlock(toDescriptor(info[0])); }

Napi::Value startedIgnoringHangup(const Napi::CallbackInfo& info) {
  const auto ignored = target::startedIgnoringHangup();
  if (!ignored) return info.Env().Undefined();
  return Napi::Boolean::New(info.Env(), *ignored);
}

}  // namespace

void exportTargets(Napi::Env env, Napi::Object exports) {
  env.AddCleanupHook([owner = static_cast<napi_env>(env)] { target::removeUnfinished(owner); });
  exports.Set("setTimes", Napi::Function::New<setTimes>(env));
  exports.Set("addUnfinished", Napi::Function::New<addUnfinished>(env));
  exports.Set("forgetUnfinished", Napi::Function::New<forgetUnfinished>(env));
  exports.Set("tryLock", Napi::Function::New<tryLock>(env));
  exports.Set("unlock", Napi::Function::New<unlock>(env));
  exports.Set("startedIgnoringHangup", Napi::Function::New<startedIgnoringHangup>(env));
}

}  // namespace zmt::binding
