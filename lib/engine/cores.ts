import { availableParallelism } from 'node:os';
import { wrongValue } from '../errors.js';
import { addon } from './addon.js';
import { leastLimit, type ReadFile } from './cgroups.js';

/** libzstd's limit on workers. */
export const MAX_WORKERS = 256;

/**
 * The CPU quota of this process's control group, in cores, or Infinity. Node 20's
 * `availableParallelism` knows only the affinity mask.
 */
export function cpuQuota(read?: ReadFile): number {
  return leastLimit('cpu', read, (file, unified) => {
    const [quota, period] = unified
      ? file('cpu.max').split(' ')
      : [file('cpu.cfs_quota_us'), file('cpu.cfs_period_us')];
    return Number(quota) / Number(period);
  });
}

function detect(): number {
  const setting = addon.processSetting('ZSTD_MT_THREADS') || process.env.ZSTD_MT_THREADS;
  if (!setting) return Math.min(availableParallelism(), Math.ceil(cpuQuota()), MAX_WORKERS);
  const count = Number(setting);
  if (Number.isInteger(count) && count >= 1 && count <= MAX_WORKERS) return count;
  throw wrongValue('ZSTD_MT_THREADS', `an integer from 1 to ${MAX_WORKERS}`, setting);
}

let detected: number | undefined;

/** How many cores this process may use. */
export function cores(): number {
  return (detected ??= addon.limits()?.cores ?? detect());
}
