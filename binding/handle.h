#pragma once

#include <napi.h>

#include <memory>
#include <utility>

#include "environment.h"
#include "values.h"

namespace zmt::binding {

// A JavaScript object's share in a native one, a Subject. close() gives the share up at once; a
// task that is still running keeps its own until it has stopped.
template <typename Wrapper, typename Native>
class Handle : public Napi::ObjectWrap<Wrapper> {
 public:
  explicit Handle(const Napi::CallbackInfo& info) : Napi::ObjectWrap<Wrapper>(info) {}

  void close(const Napi::CallbackInfo& info) { release(info.Env()); }
  void Finalize(Napi::Env env) override { release(env); }

 protected:
  // `weight` tells the collector roughly how many bytes it would free with this object.
  void hold(Napi::Env env, std::shared_ptr<Native> native, size_t weight) {
    native_ = std::move(native);
    weight_ = static_cast<int64_t>(weight);
    Napi::MemoryManagement::AdjustExternalMemory(env, weight_);
  }

  // Throws if it is closed, or a thread is working on it.
  [[nodiscard]] const std::shared_ptr<Native>& idle(Napi::Env env) const {
    if (!native_) throw stateError(env, "the object is closed");
    if (native_->busy) throw stateError(env, "the object is busy");
    return native_;
  }

 private:
  void release(napi_env env) {
    if (!native_) return;
    native_->stop = true;
    native_.reset();
    int64_t total = 0;
    napi_adjust_external_memory(env, -weight_, &total);
  }

  std::shared_ptr<Native> native_;
  int64_t weight_ = 0;
};

// The weight of an object whose true size is known only once it has been used.
inline constexpr size_t kCoderWeight = size_t{256} << 10;

}  // namespace zmt::binding
