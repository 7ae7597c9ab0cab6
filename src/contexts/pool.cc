#include "contexts/pool.h"

#include <algorithm>
#include <array>
#include <mutex>
#include <new>
#include <utility>

#include "base/budget.h"
#include "base/pages.h"
#include "base/slab.h"
#include "decode/split/workspace.h"

namespace zmt {
namespace {

constexpr size_t kMaxIdleContexts = 64;
constexpr size_t kMaxIdleBytes = size_t{256} << 20;

template <typename Context>
class Pool {
 public:
  // Never destroyed: threads may still use it during exit.
  static Pool& instance() {
    static auto* const pool = new Pool;
    return *pool;
  }

  std::shared_ptr<Context> take(typename Context::Shape shape) {
    const std::lock_guard lock(mutex_);
    const size_t index = find(shape);
    return index < count_ ? remove(index) : nullptr;
  }

  template <typename Test>
  bool nextPasses(typename Context::Shape shape, const Test& test) {
    const std::lock_guard lock(mutex_);
    const size_t index = find(shape);
    return index < count_ && test(*idle_[index].context);
  }

  void put(std::shared_ptr<Context> context) {
    const size_t size = context->size();
    const size_t most = std::min(kMaxIdleBytes, budget() / 2);
    if (size > most) return;
    std::unique_lock lock(mutex_);
    while (count_ == kMaxIdleContexts || bytes_ + size > most) freeOldest(lock);
    idle_[count_++] = {std::move(context), size};
    bytes_ += size;
  }

  void clear() {
    std::unique_lock lock(mutex_);
    while (count_ > 0) freeOldest(lock);
  }

 private:
  struct Entry {
    std::shared_ptr<Context> context;
    size_t size = 0;
  };

  // The newest of that shape, or `count_`.
  [[nodiscard]] size_t find(typename Context::Shape shape) const {
    for (size_t i = count_; i-- > 0;) {
      if (idle_[i].context->shape == shape) return i;
    }
    return count_;
  }

  std::shared_ptr<Context> remove(size_t index) {
    Entry entry = std::move(idle_[index]);
    std::move(idle_.begin() + index + 1, idle_.begin() + count_, idle_.begin() + index);
    --count_;
    bytes_ -= entry.size;
    return std::move(entry.context);
  }

  void freeOldest(std::unique_lock<std::mutex>& lock) {
    auto oldest = remove(0);
    lock.unlock();
    oldest.reset();
    lock.lock();
  }

  std::mutex mutex_;
  std::array<Entry, kMaxIdleContexts> idle_;  // oldest first
  size_t count_ = 0;
  size_t bytes_ = 0;
};

}  // namespace

EncoderContext::EncoderContext(Shape shape)
    : shape(shape),
      jobs(std::get<1>(shape) > 0 ? std::make_shared<JobQueue>() : nullptr),
      handle(ZSTD_createCCtx_advanced(kAllocator)) {
  if (handle == nullptr) throw std::bad_alloc();
  if (jobs) ZSTD_CCtx_refThreadPool(handle, jobs->asThreadPool());
}

DecoderContext::DecoderContext(Shape shape)
    : shape(shape), handle(ZSTD_createDCtx_advanced(kAllocator)) {
  if (handle == nullptr) throw std::bad_alloc();
}

template <typename Context>
std::shared_ptr<Context> takeContext(typename Context::Shape shape) {
  auto context = Pool<Context>::instance().take(shape);
  return context ? std::move(context) : std::make_shared<Context>(shape);
}

template <typename Context>
void returnContext(std::shared_ptr<Context> context) noexcept {
  Pool<Context>::instance().put(std::move(context));
}

bool isNextContextSetFor(EncoderContext::Shape shape, const std::vector<int32_t>& params) {
  return Pool<EncoderContext>::instance().nextPasses(
      shape, [&](const EncoderContext& context) { return context.params == params; });
}

void freeIdleContexts() {
  Pool<EncoderContext>::instance().clear();
  Pool<DecoderContext>::instance().clear();
  split::freeIdleWorkspaces();
  freeIdleSlabs();
}

template std::shared_ptr<EncoderContext> takeContext<EncoderContext>(EncoderContext::Shape);
template std::shared_ptr<DecoderContext> takeContext<DecoderContext>(DecoderContext::Shape);
template void returnContext(std::shared_ptr<EncoderContext>) noexcept;
template void returnContext(std::shared_ptr<DecoderContext>) noexcept;

}  // namespace zmt
