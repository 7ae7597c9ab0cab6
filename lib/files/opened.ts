// The file under a ZstdFile.
import type { PathLike } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { onAbort } from '../engine/loop/abort.js';
import { ignore, offLoop } from '../fs/calls.js';
import { readFrom, writeTo, type Read, type Write } from '../fs/file-job.js';
import { isFileHandle, writerOf } from '../fs/handles.js';
import { descriptorToContinue, openToRead, openToWrite } from '../fs/opening.js';
import { nativePath, pathString } from '../fs/paths.js';

/** A regular file, which can be read from anywhere, or else a pipe or a device. */
export type Opened = (
  | { handle: FileHandle; size: number; write: Write }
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

/** `mode` is that of `open`. */
export async function openFile(
  file: PathLike | FileHandle,
  mode: string,
  signal: AbortSignal | undefined,
): Promise<Opened> {
  const lent = isFileHandle(file);
  if (!lent && mode !== 'x') {
    const path = pathString(file, 'path');
    const seen = await offLoop('stat', nativePath(path)).catch(ignore);
    const borrowed = mode === 'w' ? descriptorToContinue(path, seen) : undefined;
    if (borrowed !== undefined) return streamed(borrowed, signal, () => Promise.resolve());
    if (seen?.isFIFO()) {
      const fd = await (mode === 'r'
        ? openToRead(path, seen)
        : openToWrite(path, seen, offLoop, signal));
      return streamed(fd, signal, () => offLoop('close', fd));
    }
  }
  const handle = lent ? file : await fs.open(file, mode === 'x' ? 'wx' : mode);
  const close = async () => (lent ? undefined : handle.close());
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) return streamed(handle.fd, signal, close);
    // A lent handle need not have been opened for appending.
    const write = writerOf(handle, lent && mode === 'a' ? stats.size : undefined);
    return { handle, size: stats.size, write, close };
  } catch (error) {
    await close();
    throw error;
  }
}
