/* Compiles libzstd's ZSTDMT unchanged, with two of its calls routed through this file.
 *
 * As shipped, ZSTD_compressStream2 sleeps until a worker has something to flush, and a job cannot
 * be stopped. Here the call only copies bytes in and out and returns when it would sleep, so the
 * event loop can drive any number of parallel frames with no thread parked for each; and jobs
 * report and can be cancelled between chunks. */

#include "encode/zstdmt.h"

#define ZSTD_compressContinue_public zmt_compress_chunk
#define ZSTDMT_compressStream_generic zmt_compress_stream_sleeping
#include "compress/zstdmt_compress.c"
#undef ZSTD_compressContinue_public
#undef ZSTDMT_compressStream_generic

size_t ZSTD_compressContinue_public(ZSTD_CCtx* cctx, void* dst, size_t dstCapacity, const void* src,
                                    size_t srcSize);

size_t zmt_compress_chunk(ZSTD_CCtx* cctx, void* dst, size_t dstCapacity, const void* src,
                          size_t srcSize) {
  if (!zmt_job_checkpoint()) return ERROR(GENERIC);
  return ZSTD_compressContinue_public(cctx, dst, dstCapacity, src, srcSize);
}

/* Input may overwrite the long-distance matcher's window only once that has seen every job. */
static int matcher_is_behind(ZSTDMT_CCtx* mt) {
  int behind;
  if (mt->params.ldmParams.enableLdm != ZSTD_ps_enable) return 0;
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

static int can_take_input(ZSTDMT_CCtx* mt) {
  /* Two jobs more than workers keep them busy, and always fit in the table of jobs. */
  const unsigned most_jobs = (unsigned)mt->params.nbWorkers + 2;
  if (mt->jobReady || mt->nextJobID - mt->doneJobID >= most_jobs) return 0;
  if (mt->inBuff.buffer.start != NULL) return 1;
  return !matcher_is_behind(mt) && ZSTDMT_tryGetInputRange(mt);
}

size_t ZSTDMT_compressStream_generic(ZSTDMT_CCtx* mt, ZSTD_outBuffer* output, ZSTD_inBuffer* input,
                                     ZSTD_EndDirective directive) {
  const size_t written = output->pos;
  const unsigned done = mt->doneJobID;
  const int has_input = input->pos < input->size;
  size_t left;

  /* A call that takes input never sleeps. */
  if (has_input && can_take_input(mt)) {
    return zmt_compress_stream_sleeping(mt, output, input, directive);
  }

  if (!has_input && directive != ZSTD_e_continue && !mt->jobReady) {
    const int unsent = mt->inBuff.filled > 0 || (directive == ZSTD_e_end && !mt->frameEnded);
    if (unsent) FORWARD_IF_ERROR(ZSTDMT_createCompressionJob(mt, mt->inBuff.filled, directive), "");
  }
  left = ZSTDMT_flushProduced(mt, output, 0, has_input ? ZSTD_e_continue : directive);
  /* The loop in ZSTD_compressStream2 ends on a full output, so that is what a standstill shows. */
  if (output->pos == written && mt->doneJobID == done) output->size = output->pos;
  return left == 0 && has_input ? 1 : left;
}
