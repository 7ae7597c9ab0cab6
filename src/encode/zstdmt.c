/* Compiles libzstd's ZSTDMT unchanged, and puts our own front end on its jobs.
 *
 * As shipped, ZSTD_compressStream2 sleeps until a worker has something to flush, a job cannot be
 * stopped, and memory follows the number of workers. Here the call only copies bytes in and out
 * and never waits, so any thread may make it, even from inside one of the frame's own jobs. Jobs
 * report and can be cancelled between chunks, and memory follows the jobs that are under way.
 * ZSTDMT still cuts, orders and counts a job that our own encoder codes. */

#include "encode/zstdmt.h"

#include "common/allocations.h"
#include "common/pool.h"

/* libzstd 1.5.7 clears a block without checking that it got one, and after a failure frees its
 * half-made pools with the wrong allocator. */
static void* allocate_cleared(size_t size) {
  void* const block = zmt_allocate(size);
  if (block != NULL) ZSTD_memset(block, 0, size);
  return block;
}
#define ZSTD_customCalloc(size, allocator) ((void)(allocator), allocate_cleared(size))
#define ZSTD_customMalloc(size, allocator) ((void)(allocator), zmt_allocate(size))
#define ZSTD_customFree(block, allocator) ((void)(allocator), zmt_free(block))

struct ZSTDMT_CCtx_s;
static int add_job(struct ZSTDMT_CCtx_s* mt, void* description);

#define POOL_tryAdd(pool, function, job) add_job(mtctx, job)
#define ZSTD_compressContinue_public zmt_compress_chunk
#define ZSTDMT_compressStream_generic zmt_replaced_compress_stream
#define ZSTDMT_createCCtx_advanced zmt_replaced_create
#include "compress/zstdmt_compress.c"
#undef POOL_tryAdd
#undef ZSTD_compressContinue_public
#undef ZSTDMT_compressStream_generic
#undef ZSTDMT_createCCtx_advanced

typedef struct {
  ZSTDMT_CCtx mt; /* first, so that libzstd frees the whole */
  unsigned most_jobs;
  int uses_own_encoder;
} Workers;

/* libzstd's own would walk the table of jobs after failing to allocate it. */
ZSTDMT_CCtx* ZSTDMT_createCCtx_advanced(unsigned count, ZSTD_customMem allocator,
                                        ZSTD_threadPool* pool) {
  Workers* const workers = (Workers*)allocate_cleared(sizeof(Workers));
  ZSTDMT_CCtx* const mt = (ZSTDMT_CCtx*)workers;
  U32 slots = count + 2;
  if (workers == NULL) return NULL;
  mt->jobs = pool != NULL ? ZSTDMT_createJobsTable(&slots, allocator) : NULL;
  if (mt->jobs == NULL) {
    zmt_free(workers);
    return NULL;
  }
  workers->most_jobs = slots;
  mt->jobIDMask = slots - 1;
  mt->cMem = allocator;
  mt->factory = pool;
  mt->providedFactory = 1;
  mt->allJobsCompleted = 1;
  ZSTDMT_CCtxParam_setNbWorkers(&mt->params, count);
  if (ZSTDMT_serialState_init(&mt->serial) == 0 &&
      (mt->cctxPool = ZSTDMT_createCCtxPool((int)count, allocator)) != NULL &&
      (mt->seqPool = ZSTDMT_createSeqPool(count, allocator)) != NULL &&
      (mt->bufPool = ZSTDMT_createBufferPool(BUF_POOL_MAX_NB_BUFFERS(count), allocator)) != NULL) {
    return mt;
  }
  ZSTDMT_freeCCtx(mt);
  return NULL;
}

size_t ZSTD_compressContinue_public(ZSTD_CCtx* cctx, void* dst, size_t dstCapacity, const void* src,
                                    size_t srcSize);

size_t zmt_compress_chunk(ZSTD_CCtx* cctx, void* dst, size_t dstCapacity, const void* src,
                          size_t srcSize) {
  if (!zmt_job_checkpoint()) return ERROR(GENERIC);
  return ZSTD_compressContinue_public(cctx, dst, dstCapacity, src, srcSize);
}

void zmt_report_job(void* self, size_t consumed, size_t written) {
  ZSTDMT_jobDescription* const job = (ZSTDMT_jobDescription*)self;
  ZSTD_pthread_mutex_lock(&job->job_mutex);
  job->consumed = consumed;
  job->cSize = written;
  ZSTD_pthread_cond_signal(&job->job_cond);
  ZSTD_pthread_mutex_unlock(&job->job_mutex);
}

/* In place of ZSTDMT_compressionJob. */
static void run_own_job(void* description) {
  ZSTDMT_jobDescription* const job = (ZSTDMT_jobDescription*)description;
  const ZSTD_CCtx_params* const params = &job->params;
  RawSeqStore_t none = kNullRawSeqStore;
  size_t result = ERROR(memory_allocation);
  /* Without long-distance matching, this only adds the input to the checksum, in its turn. */
  ZSTDMT_serialState_genSequences(job->serial, &none, job->src, job->jobID);
  job->dstBuff = ZSTDMT_getBuffer(job->bufPool);
  if (job->dstBuff.start != NULL) {
    const zmt_job own = {job,
                         job->src.start,
                         job->src.size,
                         job->prefix.size,
                         job->dstBuff.start,
                         job->dstBuff.capacity,
                         (int)job->firstJob,
                         (int)job->lastJob,
                         params->compressionLevel,
                         params->cParams.windowLog,
                         job->fullFrameSize,
                         params->fParams.contentSizeFlag,
                         params->fParams.checksumFlag,
                         params->format == ZSTD_f_zstd1};
    result = zmt_write_job(&own);
  }
  /* ZSTDMT adds the checksum unless the frame has only one job. */
  if (!ZSTD_isError(result) && job->firstJob && job->lastJob && params->fParams.checksumFlag) {
    MEM_writeLE32((BYTE*)job->dstBuff.start + result, (U32)XXH64_digest(&job->serial->xxhState));
    result += sizeof(U32);
  }
  zmt_report_job(job, job->src.size, result);
}

enum { FIRST_ULTRA_LEVEL = 20 };

static int add_job(ZSTDMT_CCtx* mt, void* description) {
  ZSTDMT_jobDescription* const job = (ZSTDMT_jobDescription*)description;
  ZSTD_CCtx_params* const params = &job->params;
  const int is_own = ((Workers*)mt)->uses_own_encoder && zmt_has_level(params->compressionLevel);
  /* A stream that ends within its first job turns out to need no tables for more. At the
   * highest levels, it also spares its readers a window of up to 128 MiB. */
  if (job->firstJob && job->lastJob && job->cdict == NULL && job->prefix.size == 0) {
    const unsigned window_log = params->cParams.windowLog;
    params->cParams = ZSTD_adjustCParams(params->cParams, MAX(job->src.size, 1), 0);
    if (params->compressionLevel < FIRST_ULTRA_LEVEL) params->cParams.windowLog = window_log;
  }
  return POOL_tryAdd(mt->factory, is_own ? run_own_job : ZSTDMT_compressionJob, job);
}

void zmt_use_own_encoder(ZSTD_CCtx* cctx, int is_used) {
  ZSTDMT_CCtx* const mt = cctx->mtctx;
  if (mt == NULL) return;
  ((Workers*)mt)->uses_own_encoder = is_used;
  if (!is_used || mt->params.jobSize == 0) return;
  mt->targetSectionSize = mt->params.jobSize;
  ZSTDMT_setBufferSize(mt->bufPool, ZSTD_compressBound(mt->targetSectionSize));
}

void zmt_limit_jobs(ZSTD_CCtx* cctx, unsigned jobs) {
  if (cctx->mtctx != NULL) ((Workers*)cctx->mtctx)->most_jobs = jobs;
}

unsigned zmt_jobs_held(const ZSTD_CCtx* cctx) {
  return cctx->mtctx != NULL ? cctx->mtctx->nextJobID - cctx->mtctx->doneJobID : 0;
}

size_t zmt_to_next_job(const ZSTD_CCtx* cctx) {
  return cctx->mtctx != NULL ? ZSTDMT_nextInputSizeHint(cctx->mtctx) : 0;
}

/* With no job held, all that counts in the ring is the next job's overlap and its input so far. */
static void forget_past_input(ZSTDMT_CCtx* mt) {
  const RoundBuff_t ring = mt->roundBuff;
  const size_t start = ring.pos - MIN(mt->inBuff.prefix.size, ring.pos);
  const size_t end = ring.pos + mt->inBuff.filled;
  if (mt->params.ldmParams.enableLdm == ZSTD_ps_enable || ring.buffer == NULL) return;
  zmt_forget_pages(ring.buffer, start);
  zmt_forget_pages(ring.buffer + end, ring.capacity - end);
}

void zmt_keep_spares(ZSTD_CCtx* cctx, unsigned jobs) {
  ZSTDMT_CCtx* const mt = cctx->mtctx;
  if (mt == NULL) return;
  if (jobs == 0 && mt->doneJobID == mt->nextJobID && !mt->jobReady) forget_past_input(mt);
  ZSTD_pthread_mutex_lock(&mt->bufPool->poolMutex);
  while (mt->bufPool->nbBuffers > jobs) {
    Buffer* const spare = &mt->bufPool->buffers[--mt->bufPool->nbBuffers];
    zmt_free(spare->start);
    *spare = g_nullBuffer;
  }
  ZSTD_pthread_mutex_unlock(&mt->bufPool->poolMutex);
  ZSTD_pthread_mutex_lock(&mt->cctxPool->poolMutex);
  /* The slots past the idle ones still name tables that are lent out, or will come back below. */
  for (int i = mt->cctxPool->availCCtx; i < mt->cctxPool->totalCCtx; i++) {
    mt->cctxPool->cctxs[i] = NULL;
  }
  while (mt->cctxPool->availCCtx > (int)jobs) {
    ZSTD_CCtx** const spare = &mt->cctxPool->cctxs[--mt->cctxPool->availCCtx];
    ZSTD_freeCCtx(*spare);
    *spare = NULL;
  }
  ZSTD_pthread_mutex_unlock(&mt->cctxPool->poolMutex);
}

typedef struct {
  size_t consumed;
  size_t result; /* the output so far, or an error */
} JobState;

static JobState state_of(ZSTDMT_jobDescription* job) {
  JobState state;
  ZSTD_pthread_mutex_lock(&job->job_mutex);
  state.consumed = job->consumed;
  state.result = job->cSize;
  ZSTD_pthread_mutex_unlock(&job->job_mutex);
  return state;
}

/* Input may overwrite the long-distance matcher's window only once that has seen every job. */
static int matcher_is_behind(ZSTDMT_CCtx* mt) {
  int behind;
  /* The lock is held for as long as a job is being matched; that job checks in afterwards. */
#ifdef _WIN32
  if (!TryEnterCriticalSection(&mt->serial.mutex)) return 1;
#else
  if (pthread_mutex_trylock(&mt->serial.mutex) != 0) return 1;
#endif
  behind = mt->serial.nextJobID < mt->nextJobID;
  ZSTD_pthread_mutex_unlock(&mt->serial.mutex);
  return behind;
}

/* Where in the ring the oldest input starts that a job still reads, if there is any. */
static int oldest_input(ZSTDMT_CCtx* mt, size_t* offset) {
  for (unsigned id = mt->doneJobID; id != mt->nextJobID; id++) {
    ZSTDMT_jobDescription* const job = &mt->jobs[id & mt->jobIDMask];
    if (state_of(job).consumed == job->src.size) continue;
    /* A job's overlap lies just before its input. The first job's is the caller's prefix. */
    *offset = (size_t)((const BYTE*)job->src.start - mt->roundBuff.buffer);
    if (!job->firstJob) *offset -= job->prefix.size;
    return 1;
  }
  return 0;
}

/* Finds room in the ring for the next job. The ring has room for every worker, so this goes back
 * to its start as soon as the jobs under way would fit there again, and the rest stays untouched.
 */
static int claim_section(ZSTDMT_CCtx* mt) {
  RoundBuff_t* const ring = &mt->roundBuff;
  const size_t section = mt->targetSectionSize;
  const size_t overlap = mt->nextJobID > 0 ? mt->inBuff.prefix.size : 0;
  size_t oldest = ring->pos - overlap;
  const int is_read = oldest_input(mt, &oldest);

  if (is_read && oldest >= ring->pos) { /* still from the lap before */
    if (ring->pos + section > oldest) return 0;
  } else {
    const int is_at_end = ring->pos + section > ring->capacity;
    if (is_at_end && is_read && oldest < overlap + section) return 0;
    if (is_at_end || oldest >= overlap + 2 * section + (ring->pos - oldest)) {
      const size_t kept = ring->pos + 2 * section;
      if (kept < ring->capacity) zmt_forget_pages(ring->buffer + kept, ring->capacity - kept);
      ZSTD_memmove(ring->buffer, ring->buffer + ring->pos - overlap, overlap);
      mt->inBuff.prefix.start = ring->buffer;
      ring->pos = overlap;
    }
  }
  mt->inBuff.buffer.start = ring->buffer + ring->pos;
  mt->inBuff.buffer.capacity = section;
  return 1;
}

static int can_take_input(ZSTDMT_CCtx* mt) {
  /* Two jobs more than workers keep them busy, and always fit in the table of jobs. */
  const unsigned most_jobs = MIN(((Workers*)mt)->most_jobs, (unsigned)mt->params.nbWorkers + 2);
  if (mt->jobReady) return 0;
  if (mt->inBuff.buffer.start != NULL) return 1;
  if (mt->nextJobID - mt->doneJobID >= most_jobs) return 0;
  /* The matcher looks back over a whole window of the ring, which libzstd keeps track of. */
  if (mt->params.ldmParams.enableLdm != ZSTD_ps_enable) return claim_section(mt);
  return !matcher_is_behind(mt) && ZSTDMT_tryGetInputRange(mt);
}

/* Copies input into the next job, and says whether that job must now start. */
static int take_input(ZSTDMT_CCtx* mt, ZSTD_inBuffer* input) {
  InBuff_t* const next = &mt->inBuff;
  ZSTD_inBuffer offered = *input;
  SyncPoint cut;
  /* libzstd sees a cut at the least size of a job only if a call begins there, so one always does.
   */
  if (mt->params.rsyncable && next->filled < RSYNC_MIN_BLOCK_SIZE) {
    offered.size = MIN(offered.size, offered.pos + RSYNC_MIN_BLOCK_SIZE - next->filled);
  }
  cut = findSynchronizationPoint(mt, offered);
  ZSTD_memcpy((BYTE*)next->buffer.start + next->filled, (const BYTE*)input->src + input->pos,
              cut.toLoad);
  input->pos += cut.toLoad;
  next->filled += cut.toLoad;
  return cut.flush || next->filled == mt->targetSectionSize;
}

static size_t start_job(ZSTDMT_CCtx* mt, ZSTD_EndDirective directive) {
  Range* const overlap = &mt->inBuff.prefix;
  const size_t history = MIN(overlap->size + mt->inBuff.filled, mt->targetPrefixSize);
  FORWARD_IF_ERROR(ZSTDMT_createCompressionJob(mt, mt->inBuff.filled, directive), "");
  if (((Workers*)mt)->uses_own_encoder && directive != ZSTD_e_end) {
    overlap->start = (const BYTE*)overlap->start + overlap->size - history;
    overlap->size = history;
  }
  return 0;
}

/* ZSTDMT_flushProduced waits for every job when it meets a failed one. A job can fail only as it
 * sets up (or when cancelled, after the last call here), so it is shown none that is not past that.
 */
static size_t flush(ZSTDMT_CCtx* mt, ZSTD_outBuffer* output, ZSTD_EndDirective directive) {
  if (mt->doneJobID != mt->nextJobID) {
    const JobState oldest = state_of(&mt->jobs[mt->doneJobID & mt->jobIDMask]);
    if (ZSTD_isError(oldest.result)) return oldest.result;
    if (oldest.result == 0) return 1;
  }
  return ZSTDMT_flushProduced(mt, output, 0, directive);
}

size_t ZSTDMT_compressStream_generic(ZSTDMT_CCtx* mt, ZSTD_outBuffer* output, ZSTD_inBuffer* input,
                                     ZSTD_EndDirective directive) {
  const size_t read = input->pos;
  const size_t written = output->pos;
  const unsigned held = mt->nextJobID - mt->doneJobID;
  int starts = input->pos < input->size && can_take_input(mt) && take_input(mt, input);
  size_t left;

  if (input->pos < input->size) directive = ZSTD_e_continue;
  if (directive != ZSTD_e_continue && mt->inBuff.filled > 0) starts = 1;
  if (directive == ZSTD_e_end && !mt->frameEnded) starts = 1;
  if (starts && !mt->jobReady) FORWARD_IF_ERROR(start_job(mt, directive), "");

  left = flush(mt, output, directive);
  /* The loop in ZSTD_compressStream2 ends on a full output, so that is what a standstill shows. */
  if (input->pos == read && output->pos == written && mt->nextJobID - mt->doneJobID == held) {
    output->size = output->pos;
  }
  return left == 0 && input->pos < input->size ? 1 : left;
}
