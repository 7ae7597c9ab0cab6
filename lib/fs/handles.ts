import type { FileHandle } from 'node:fs/promises';
import { KiB } from '../engine/memory/scratch.js';
import { isObject } from '../options/rules.js';
import type { Read, Write } from './file-job.js';

/** Reads on from the start of `range`, and only within it. */
export function readerOf(handle: FileHandle, range: { start: number; end: number }): Read {
  let position = range.start;
  return async (buffer) => {
    const length = Math.min(buffer.length, range.end - position);
    const { bytesRead } = await handle.read(buffer, 0, length, position);
    position += bytesRead;
    return bytesRead;
  };
}

/** Linux caches a larger write in huge pages, which a virtual machine may have to get from its host. */
const MAX_WRITE = 512 * KiB;

/** Writes on from `start`, or else from the handle's position. */
export function writerOf(handle: FileHandle, start?: number): Write {
  return async (bytes) => {
    for (let at = 0; at < bytes.length;) {
      const length = Math.min(bytes.length - at, MAX_WRITE);
      const { bytesWritten } = await handle.write(bytes, at, length, start);
      at += bytesWritten;
      if (start !== undefined) start += bytesWritten;
    }
  };
}

/** Node does not export the class. */
export function isFileHandle(value: unknown): value is FileHandle {
  return isObject(value) && 'fd' in value && 'stat' in value && 'datasync' in value;
}
