// libzstd's pool.h, implemented on JobQueue in place of its pool.c: ZSTDMT and the trainers then
// start no threads of their own, and the process's thread count stays bounded.

#include <exception>
#include <memory>

#include "base/pages.h"
#include "encode/job_queue.h"
#include "encode/zstdmt.h"

extern "C" {
#include <common/pool.h>
}

namespace {

using zmt::JobQueue;

constexpr auto kTrainingJobCost = std::chrono::milliseconds(200);

// The pool of a trainer, which creates and frees it on the one thread that trains.
thread_local std::shared_ptr<JobQueue> trainerQueue;

JobQueue& queueOf(POOL_ctx* pool) { return *reinterpret_cast<JobQueue*>(pool); }

}  // namespace

// ZSTDMT's side. Each context is lent its queue, and so never creates one.

POOL_ctx* POOL_create_advanced(size_t /*numThreads*/, size_t /*queueSize*/,
                               ZSTD_customMem /*customMem*/) {
  return nullptr;
}

int POOL_resize(POOL_ctx* /*ctx*/, size_t /*numThreads*/) { return 0; }

size_t POOL_sizeof(const POOL_ctx* /*ctx*/) { return sizeof(JobQueue); }

int POOL_tryAdd(POOL_ctx* ctx, POOL_function function, void* opaque) {
  return queueOf(ctx).add({function, opaque}) ? 1 : 0;
}

int zmt_job_checkpoint() { return JobQueue::checkpoint() ? 1 : 0; }

void* zmt_allocate(size_t size) { return zmt::kAllocator.customAlloc(nullptr, size); }

void zmt_free(void* block) { zmt::kAllocator.customFree(nullptr, block); }

void zmt_forget_pages(void* data, size_t size) { zmt::forgetPages(data, size); }

// The trainers' side.

POOL_ctx* POOL_create(size_t numThreads, size_t /*queueSize*/) {
  try {
    trainerQueue = std::make_shared<JobQueue>();
  } catch (const std::exception&) {
    return nullptr;
  }
  trainerQueue->configure(numThreads, kTrainingJobCost);
  return trainerQueue->asThreadPool();
}

void POOL_add(POOL_ctx* ctx, POOL_function function, void* opaque) {
  JobQueue& queue = queueOf(ctx);
  queue.waitUntilBelow(queue.concurrency() + 1);  // each waiting job holds large tables
  if (!queue.add({function, opaque})) function(opaque);
}

void POOL_free(POOL_ctx* ctx) {
  if (ctx == nullptr) return;
  queueOf(ctx).waitUntilBelow(1);
  trainerQueue.reset();
}
