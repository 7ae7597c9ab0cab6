#pragma once

#include <napi.h>

#include <functional>
#include <initializer_list>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/bytes.h"
#include "mailbox.h"

namespace zmt::binding {

// What a task works on. It is freed by whichever thread lets go of it last.
struct Subject {
  StopFlag stop{false};
  std::atomic<bool> busy{false};
};

// The addon's state in one thread's JavaScript world. Only that thread calls it.
class Environment {
 public:
  // `onDone` gets arrays of finished tickets. Replaces the callback of an earlier call.
  static void attach(Napi::Env env, Napi::Function onDone);
  static Environment& of(Napi::Env env);

  // Runs `work`, which must not throw, as the last two arguments of the call ask: with ticket 0
  // here and now; with any other on a thread, at the given cost in nanoseconds.
  // `buffers` is all the JavaScript memory that it touches. They are kept from the collector, and
  // lib/ passes only ones that no user can reach, so they cannot be transferred either.
  void run(const Napi::CallbackInfo& info, std::shared_ptr<Subject> subject,
           std::initializer_list<Napi::Value> buffers, std::function<void()> work);

  // Gives `start` a function that posts `ticket`. Until then the process stays alive.
  void expect(Ticket ticket, const std::function<void(std::function<void()>)>& start);

  [[nodiscard]] const std::shared_ptr<Mailbox>& mailbox() const { return mailbox_; }

  // Blocks until a task of a Sync call has finished, or else for a moment.
  Napi::Value waitForSync();

 private:
  explicit Environment(Napi::Env env);
  static void deliver(napi_env env, napi_value callback, void* context, void* data);
  Napi::Value retire(const std::vector<Ticket>& tickets);
  void forget(Ticket ticket);

  Napi::Env env_;
  Napi::FunctionReference onDone_;
  napi_threadsafe_function waker_ = nullptr;
  std::shared_ptr<Mailbox> mailbox_;
  std::unordered_map<Ticket, std::vector<Napi::Reference<Napi::Value>>> pending_;
  size_t pendingSync_ = 0;
};

}  // namespace zmt::binding
