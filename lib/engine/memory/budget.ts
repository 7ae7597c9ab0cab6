// How much memory the jobs of the whole process may take to read ahead.
import { totalmem } from 'node:os';
import { wrongValue } from '../../errors.js';
import { addon } from '../addon.js';
import { leastLimit, type ReadFile } from '../cgroups.js';

const SHARE_OF_MEMORY = 1 / 4;

/** The memory limit of this process's control group, in bytes, or Infinity. */
export function memoryLimit(read?: ReadFile): number {
  return leastLimit('memory', read, (file, unified) =>
    Number(file(unified ? 'memory.max' : 'memory.limit_in_bytes')),
  );
}

function parse(setting: string): number {
  const [, digits, unit = ''] =
    /^(\d+(?:\.\d+)?) ?(?:([KMG])(?:i?B)?)?$/i.exec(setting.trim()) ?? [];
  const bytes = Math.floor(
    Number(digits) * 1024 ** (unit ? 1 + 'KMG'.indexOf(unit.toUpperCase()) : 0),
  );
  if (Number.isSafeInteger(bytes)) return bytes;
  throw wrongValue(
    'ZSTD_MT_MEMORY',
    'a number of bytes, or one with K, M or G such as 512M',
    setting,
  );
}

function detect(): number {
  const setting = addon.processSetting('ZSTD_MT_MEMORY') || process.env.ZSTD_MT_MEMORY;
  if (setting) return parse(setting);
  const limit = Math.min(totalmem(), process.constrainedMemory() || Infinity, memoryLimit());
  return Math.floor(SHARE_OF_MEMORY * limit);
}

let detected: number | undefined;

/** In bytes. */
export function memoryBudget(): number {
  return (detected ??= addon.limits()?.budget ?? detect());
}
