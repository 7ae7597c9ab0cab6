// Moves a file, a pipe or a device through the engine.
import fs from 'node:fs';
import { promisify } from 'node:util';
import { unlessAborted } from '../engine/abort.js';
import { Decoding } from '../engine/decoding.js';
import { Encoding } from '../engine/encoding.js';
import { Runner } from '../engine/runner.js';
import type { CompressSettings } from '../options/compress.js';
import type { DecompressSettings } from '../options/decompress.js';
import { pump, type FileResult, type Read, type Write } from './pump.js';

export type { FileResult, Read, Write };

/** What to do with the bytes. `size` is that of the input, which to compress must be exact. */
export type Task =
  | { kind: 'compress'; settings: CompressSettings; size?: number }
  | { kind: 'decompress'; settings: DecompressSettings; size?: number }
  | { kind: 'copy' };

/** Read from its position to its end or, given a `range`, only within that. */
export interface FileSource {
  fd: number;
  range?: { start: number; end: number };
  /** Bytes that were read from it already, and come first. */
  head?: Uint8Array;
}

/** Written from its position on. */
export interface FileSink {
  fd: number;
  /** Leave holes for pages of zeros. Only for a regular file with nothing after the position. */
  sparse?: boolean;
  /** Put the content on the disk before finishing, where the file system can. */
  sync?: boolean;
}

/** Reads from a descriptor of any kind. */
export function readFrom({ fd, range }: FileSource, signal?: AbortSignal): Read {
  let position = range?.start ?? 0;
  return async (buffer) => {
    const length = Math.min(buffer.length, (range?.end ?? Infinity) - position);
    const call = promisify(fs.read)(fd, buffer, 0, length, range ? position : null);
    const { bytesRead } = await unlessAborted(call, signal);
    position += bytesRead;
    return bytesRead;
  };
}

/** Writes to a descriptor of any kind. */
export function writeTo({ fd }: FileSink, signal?: AbortSignal): Write {
  return async (bytes) => {
    for (let at = 0; at < bytes.length;) {
      at += (await unlessAborted(promisify(fs.write)(fd, bytes, at), signal)).bytesWritten;
    }
  };
}

/**
 * Without a sink the output is dropped. A failed read or write has Node's `code`, `errno` and
 * `syscall`. The descriptors are the caller's to close once this has settled.
 */
export async function runFileJob(
  task: Task,
  source: FileSource,
  sink: FileSink | Write | undefined,
  signal: AbortSignal | undefined,
): Promise<FileResult> {
  const rest = readFrom(source, signal);
  let { head } = source;
  const read: Read = async (buffer) => {
    if (!head?.length) return rest(buffer);
    const { length } = head;
    buffer.set(head);
    head = undefined;
    return length;
  };
  const write = typeof sink === 'object' ? writeTo(sink, signal) : (sink ?? (async () => {}));
  const runner = new Runner();
  let result = { bytesRead: 0, bytesWritten: 0 };
  if (task.kind === 'compress') {
    const coder = new Encoding(runner, task.settings, task.size);
    result = await runner.run(pump(read, coder, write), signal);
  } else if (task.kind === 'decompress') {
    const coder = new Decoding(runner, task.settings, { total: task.size });
    result = await runner.run(pump(read, coder, write), signal);
  } else {
    const buffer = Buffer.alloc(2 ** 18);
    for (let size; (size = await read(buffer)) > 0; result.bytesRead = result.bytesWritten += size)
      await write(buffer.subarray(0, size));
  }
  if (typeof sink === 'object' && sink.sync) await promisify(fs.fdatasync)(sink.fd);
  return result;
}
