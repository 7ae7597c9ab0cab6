// The file under a ZstdFile.
import { constants, type PathLike, type Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { onAbort } from '../engine/loop/abort.js';
import { ignore, offLoop } from '../fs/calls.js';
import { readFrom, writeTo, type Read, type Write } from '../fs/file-job.js';
import { isFileHandle } from '../fs/handles.js';
import { descriptorToContinue, openToRead, openToWrite } from '../fs/opening.js';
import { nativePath, pathString } from '../fs/paths.js';
import { mayWait } from '../fs/stats.js';

/** A regular file, which can be read from anywhere, or else a pipe or a device. A lent one has no path. */
export type Opened = (
  | { handle: FileHandle; path: string | undefined; size: number }
  | { read: Read; size?: undefined; write: Write }
) & {
  /** Leaves a FileHandle that was lent open. */
  close(): Promise<void>;
};

/** A read or a write that waits for the other end is given up on abort or close. */
function streamed(fd: number, signal: AbortSignal | undefined, close: () => Promise<void>): Opened {
  const controller = new AbortController();
  const unlisten = signal && onAbort(signal, () => controller.abort(signal.reason));
  return {
    read: readFrom({ fd }, controller.signal),
    write: writeTo({ fd }, controller.signal),
    close() {
      unlisten?.();
      controller.abort();
      return close();
    },
  };
}

/** Mode `'w'` empties a file only once it has the lock, and `'a'` reads how the file ends. */
async function openHandle(path: string, mode: string, seen: Stats | undefined) {
  const name = nativePath(path);
  if (mode === 'w') return fs.open(name, constants.O_WRONLY | constants.O_CREAT);
  if (mode !== 'a' || mayWait(seen)) return fs.open(name, mode === 'x' ? 'wx' : mode);
  return fs.open(name, 'a+').catch(() => fs.open(name, 'a'));
}

async function fromHandle(
  handle: FileHandle,
  path: string | undefined,
  signal: AbortSignal | undefined,
): Promise<Opened> {
  const close = async () => (path === undefined ? undefined : handle.close());
  try {
    const stats = await handle.stat();
    if (stats.isFile()) return { handle, path, size: stats.size, close };
    return streamed(handle.fd, signal, close);
  } catch (error) {
    await close();
    throw error;
  }
}

/** `mode` is that of `open`. */
export async function openFile(
  file: PathLike | FileHandle,
  mode: string,
  signal: AbortSignal | undefined,
): Promise<Opened> {
  if (isFileHandle(file)) return fromHandle(file, undefined, signal);
  const path = pathString(file, 'path');
  const seen = mode === 'x' ? undefined : await offLoop('stat', nativePath(path)).catch(ignore);
  const borrowed = mode === 'w' ? descriptorToContinue(path, seen) : undefined;
  if (borrowed !== undefined) return streamed(borrowed, signal, () => Promise.resolve());
  if (!seen?.isFIFO()) return fromHandle(await openHandle(path, mode, seen), path, signal);
  const fd = await (mode === 'r'
    ? openToRead(path, seen)
    : openToWrite(path, seen, offLoop, signal));
  return streamed(fd, signal, () => offLoop('close', fd));
}
