#include "environment.h"

#include <algorithm>
#include <utility>

#include "base/scheduler.h"
#include "contexts/pool.h"
#include "values.h"

namespace zmt::binding {

void Environment::attach(Napi::Env env, Napi::Function onDone) {
  if (env.GetInstanceData<Environment>() == nullptr) env.SetInstanceData(new Environment(env));
  of(env).onDone_ = Napi::Persistent(onDone);
}

Environment& Environment::of(Napi::Env env) {
  auto* environment = env.GetInstanceData<Environment>();
  if (environment == nullptr) throw stateError(env, "attach() must be called first");
  return *environment;
}

Environment::Environment(Napi::Env env) : env_(env) {
  // Test runners list each async resource that outlives a test, unless it says that it holds
  // nothing.
  auto resource = Napi::Object::New(env);
  resource.Set("hasRef", Napi::Function::New(env, [](const Napi::CallbackInfo& info) {
                 const Environment& self = of(info.Env());
                 return Napi::Boolean::New(info.Env(), self.pending_.size() > self.pendingSync_);
               }));
  const napi_status status =
      napi_create_threadsafe_function(env, nullptr, resource, Napi::String::New(env, "zstd-mt"), 0,
                                      1, nullptr, nullptr, this, deliver, &waker_);
  if (status != napi_ok) throw Napi::Error::New(env);
  napi_unref_threadsafe_function(env, waker_);
  mailbox_ = std::make_shared<Mailbox>(
      [waker = waker_] { napi_call_threadsafe_function(waker, nullptr, napi_tsfn_nonblocking); });
  // Hooks run last first, so this one comes before Node frees the thread-safe function.
  env.AddCleanupHook([mailbox = mailbox_] {
    mailbox->close();
    freeIdleContexts();
  });
}

void Environment::run(const Napi::CallbackInfo& info, std::shared_ptr<Subject> subject,
                      std::initializer_list<Napi::Value> buffers, std::function<void()> work) {
  const Ticket ticket = toInt(info[info.Length() - 2]);
  const auto cost = toCost(info[info.Length() - 1]);
  if (ticket == 0) return work();

  // Teardown waits only for work that could outlive memory which it uses.
  const bool guarded = std::any_of(buffers.begin(), buffers.end(),
                                   [](Napi::Value buffer) { return toInput(buffer).size > 0; });
  expect(ticket, [&](std::function<void()> done) {
    for (const auto& buffer : buffers) pending_[ticket].push_back(Napi::Persistent(buffer));
    subject->busy = true;
    try {
      const bool isBusy = ticket > 0 && pending_.size() > 2 * size_t{scheduler::cores()};
      (isBusy ? scheduler::postPatiently : scheduler::post)(
          cost, [mailbox = mailbox_, subject, guarded, work = std::move(work),
                 done = std::move(done)]() mutable {
            if (guarded && !mailbox->enter(subject->stop)) return;
            work();
            if (guarded) mailbox->leave(subject->stop);
            subject->busy = false;
            // Let go first, so that a close() that follows the ticket returns the context at once.
            subject.reset();
            done();
          });
    } catch (...) {
      subject->busy = false;
      throw;
    }
  });
}

void Environment::expect(Ticket ticket, const std::function<void(std::function<void()>)>& start) {
  mailbox_->reserve(pending_.size() + 1);
  if (ticket == 0 || !pending_.try_emplace(ticket).second) {
    throw Napi::RangeError::New(env_, "the ticket is in use");
  }
  if (ticket < 0) ++pendingSync_;
  if (pending_.size() == pendingSync_ + 1) napi_ref_threadsafe_function(env_, waker_);
  try {
    start([mailbox = mailbox_, ticket] { mailbox->post(ticket); });
  } catch (...) {
    forget(ticket);
    throw;
  }
}

void Environment::forget(Ticket ticket) {
  pending_.erase(ticket);
  if (ticket < 0) --pendingSync_;
  if (pending_.size() == pendingSync_) napi_unref_threadsafe_function(env_, waker_);
}

Napi::Value Environment::retire(const std::vector<Ticket>& tickets) {
  for (const Ticket ticket : tickets) forget(ticket);
  auto list = Napi::Array::New(env_, tickets.size());
  for (uint32_t i = 0; i < tickets.size(); ++i) list.Set(i, tickets[i]);
  return list;
}

Napi::Value Environment::waitForSync() {
  if (pendingSync_ == 0) throw stateError(env_, "there is no task to wait for");
  return retire(mailbox_->waitForSync());
}

void Environment::deliver(napi_env env, napi_value /*callback*/, void* context, void* /*data*/) {
  if (env == nullptr) return;  // torn down
  auto& self = *static_cast<Environment*>(context);
  try {
    self.onDone_.Call({self.retire(self.mailbox_->takeAsync())});
  } catch (const Napi::Error& error) {
    // lib/ lets nothing escape, so as a rule the thread is being terminated and this does nothing.
    napi_fatal_exception(env, error.Value());
  }
}

}  // namespace zmt::binding
