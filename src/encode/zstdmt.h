#pragma once

#ifdef __cplusplus
extern "C" {
#endif

/* Called by a ZSTDMT job before each 512 KiB chunk. Zero tells the job to give up. */
int zmt_job_checkpoint(void);

#ifdef __cplusplus
}
#endif
