#pragma once

#include <zstd.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What zstdmt.c offers. Each does nothing, or gives 0, for a context that has no workers yet. */

/* For a frame that has begun and has no input yet: whether our encoder takes the jobs of the levels
 * that it has. Their overlap then reaches back over earlier jobs, and does not stretch them. */
void zmt_use_own_encoder(ZSTD_CCtx* cctx, int is_used);
/* No input is taken for another job while this many are held. */
void zmt_limit_jobs(ZSTD_CCtx* cctx, unsigned jobs);
/* Jobs that have been begun, and not yet flushed whole. */
unsigned zmt_jobs_held(const ZSTD_CCtx* cctx);
/* The input that would fill the next job. */
size_t zmt_to_next_job(const ZSTD_CCtx* cctx);
/* Frees the idle output buffers and tables beyond those of this many jobs. With 0, and no job held,
 * also gives back the pages of input that no job will read again. */
void zmt_keep_spares(ZSTD_CCtx* cctx, unsigned jobs);

/* Tells that the first `consumed` bytes of a job have become `written` bytes. */
void zmt_report_job(void* self, size_t consumed, size_t written);

/* What zstdmt.c needs of the engine. */

typedef struct {
  void* self;
  const void* input;
  size_t size;
  size_t overlap; /* which lies just before the input */
  void* output;
  size_t room;
  int is_first;
  int is_last;
  int level;
  unsigned window_log;
  unsigned long long frame_size;
  int states_size;
  int has_checksum;
  int has_magic;
} zmt_job;

int zmt_has_level(int level);
/* Writes a job's blocks, after the frame's header if it is the first. Gives their size or an error.
 */
size_t zmt_write_job(const zmt_job* job);

/* Called by a job before each 512 KiB chunk. Zero tells the job to give up. */
int zmt_job_checkpoint(void);
void* zmt_allocate(size_t size);
void zmt_free(void* block);
void zmt_forget_pages(void* data, size_t size);

#ifdef __cplusplus
}
#endif
