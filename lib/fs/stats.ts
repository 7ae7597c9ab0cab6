// What the status of a file tells.
import type { BigIntStats, Stats } from 'node:fs';
import { KiB } from '../engine/memory/scratch.js';
import type { CompressSettings } from '../options/compress.js';

/** As `fs.stat` gives it. */
export type Status = Stats | BigIntStats;

/** Whether both are the same file or directory, by whatever names. */
export function isSameFile(a: Status | undefined, b: Status | undefined): boolean {
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

/** Whether a read or a write may wait for ever, as on a pipe or a device. */
export function mayWait(stats: Stats | undefined): boolean {
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

/** Files in /proc and /sys report 0 or one page whatever they hold, and have no blocks. */
export function trustedSize(stats: Stats): number | undefined {
  return stats.isFile() && (stats.blocks > 0 || stats.size > 64 * KiB) ? stats.size : undefined;
}

/** Where the frame promises no size, a file that grows is taken as far as it went when opened. */
export function rangeToCompress({ tuning, pledgedSize }: CompressSettings, size?: number) {
  const isPromised = tuning.contentSizeFlag !== 0 || pledgedSize !== undefined;
  return isPromised || size === undefined ? undefined : { start: 0, end: size };
}
