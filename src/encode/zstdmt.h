#pragma once

#include <zstd.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What zstdmt.c offers. Each does nothing, or gives 0, for a context that has no workers yet. */

/* No input is taken for another job while this many are held. */
void zmt_limit_jobs(ZSTD_CCtx* cctx, unsigned jobs);
/* Jobs that have been begun, and not yet flushed whole. */
unsigned zmt_jobs_held(const ZSTD_CCtx* cctx);
/* The input that would fill the next job. */
size_t zmt_to_next_job(const ZSTD_CCtx* cctx);
/* Frees the idle output buffers and tables beyond those of this many jobs. With 0, and no job held,
 * also gives back the pages of input that no job will read again. */
void zmt_keep_spares(ZSTD_CCtx* cctx, unsigned jobs);

/* What zstdmt.c needs of the engine. */

/* Called by a job before each 512 KiB chunk. Zero tells the job to give up. */
int zmt_job_checkpoint(void);
void* zmt_allocate(size_t size);
void zmt_free(void* block);
void zmt_forget_pages(void* data, size_t size);

#ifdef __cplusplus
}
#endif
