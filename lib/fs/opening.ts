// Opening a FIFO waits for its other end, in a way that nothing can abort and that holds up the exit
// of the process. These open without waiting. The flag that does so is on a description of our own.
import fs, { type Stats } from 'node:fs';
import { unlessAborted } from '../engine/loop/abort.js';
import { after } from '../engine/loop/timers.js';
import { codeOf } from '../errors.js';
import { offLoop, type FsCall } from './calls.js';
import { descriptorNamed, nativePath } from './paths.js';

const { O_APPEND, O_RDONLY, O_WRONLY, O_TRUNC, O_NONBLOCK = 0, O_NOCTTY = 0 } = fs.constants;
const LONGEST_PAUSE_MS = 50;

/** Tries `call` again, at growing intervals, for as long as `isPassing` says so of its error. */
export async function retrying<T>(
  call: () => Promise<T>,
  isPassing: (code: string | undefined, waitedMs: number) => boolean,
  signal: AbortSignal | undefined,
): Promise<T> {
  for (let waited = 0; ;) {
    try {
      return await call();
    } catch (error) {
      if (!isPassing(codeOf(error), waited)) throw error;
    }
    const pause = Math.min(waited + 1, LONGEST_PAUSE_MS);
    let cancel = () => {};
    const paused = new Promise<void>((resolve) => (cancel = after(pause, resolve)));
    await unlessAborted(paused, signal).finally(cancel);
    waited += pause;
  }
}

/**
 * `stats` are those of `path`. Until a FIFO has had a writer it reads as empty, so read it only
 * through file-job.ts, which waits for that.
 */
export function openToRead(path: string, stats: Stats | undefined, call = offLoop) {
  return call('open', nativePath(path), O_RDONLY | O_NOCTTY | (stats?.isFIFO() ? O_NONBLOCK : 0));
}

/**
 * The descriptor that `path` names, if that appends to a file or has written to it already. Linux
 * opens the file afresh by such a name, which would lose what is there, so write to this instead.
 */
export function descriptorToContinue(path: string, stats: Stats | undefined): number | undefined {
  const fd = stats?.isFile() ? descriptorNamed(path) : undefined;
  if (fd === undefined) return undefined;
  try {
    const info = fs.readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1');
    const [, position = '', flags = ''] = /pos:\s+(\d+)\s+flags:\s+(\d+)/.exec(info) ?? [];
    return position !== '0' || parseInt(flags, 8) & O_APPEND ? fd : undefined;
  } catch {
    return fd; // on other systems, the name means the descriptor anyway
  }
}

/** Opens a device, a pipe or a descriptor's name. It resolves once a FIFO has a reader. */
export function openToWrite(
  path: string,
  stats: Stats | undefined,
  call: FsCall,
  signal: AbortSignal | undefined,
): Promise<number> {
  const isFifo = stats?.isFIFO() ?? false;
  const flags = O_WRONLY | O_NOCTTY | (isFifo ? O_NONBLOCK : stats?.isFile() ? O_TRUNC : 0);
  const hasNoReader = (code?: string) => isFifo && code === 'ENXIO';
  return retrying(() => call('open', nativePath(path), flags), hasNoReader, signal);
}
