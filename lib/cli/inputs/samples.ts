import type { Report } from '../reporting/report.js';
import { readWhole } from './source.js';

/** `bytes` in pieces of `size`, or whole if that is 0 or not given. */
export function cut(bytes: Buffer, size: number | undefined): Buffer[] {
  const step = size || bytes.length;
  const pieces = [];
  for (let at = 0; at < bytes.length; at += step) pieces.push(bytes.subarray(at, at + step));
  return pieces;
}

/** The content of each file that can be read, within a limit for each and one for all. */
export async function* loadFiles(
  paths: readonly string[],
  limits: { each?: number; total: number },
  report: Report,
): AsyncGenerator<Buffer, void> {
  let room = limits.total;
  for (const path of paths) {
    const limit = Math.min(limits.each ?? Infinity, room);
    const bytes = await readWhole(path, limit).catch((error: unknown) => report.fail(error));
    if (!bytes) continue;
    yield bytes;
    room -= bytes.length;
    if (room === 0) return report.warn(`Only the first ${limits.total} bytes of input are used`);
  }
}
