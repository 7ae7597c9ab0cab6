// Reading and writing a descriptor: by the engine where it can, and else through node:fs.
import fs from 'node:fs';
import { unlessAborted } from '../engine/loop/abort.js';
import { addon, Reader, type NativeEnds } from '../engine/addon.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { codeOf } from '../errors.js';
import { CopyPipeline } from '../pipeline/pipeline.js';
import { runToEnd } from '../pipeline/run.js';
import { TargetSink, type Write } from '../pipeline/sinks.js';
import { BytesSource, type Read } from '../pipeline/sources.js';
import { NO_SOURCE } from '../pipeline/transfer.js';
import { retrying } from './opening.js';

/** Read from its position to its end or, given a `range`, only within that. */
export interface FileSource {
  fd: number;
  range?: { start: number; end: number };
  /** A few bytes that were read from it already, and come first. */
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

/** Undefined for a descriptor of a virtual file system, and on Windows for all but files. */
function servedStats(fd: number): fs.Stats | undefined {
  try {
    const stats = fs.fstatSync(fd);
    return addon.servesDescriptor(fd, stats.ino) ? stats : undefined;
  } catch {
    return undefined; // if it cannot be read or written either, node:fs will say why
  }
}

export function nativeSource({ fd, range }: FileSource): NativeEnds['source'] {
  if (!servedStats(fd)) return undefined;
  const length = range && range.end < Infinity ? Math.max(range.end - range.start, 0) : undefined;
  return { fd, start: range?.start, length, oneRead: false };
}

export function nativeSink({ fd, sparse = false, sync = false }: FileSink): NativeEnds['sink'] {
  return servedStats(fd) && { fd, sparse, sync };
}

/** A call of node:fs on one of these would hold a thread that not even `process.exit` gets back. */
const mayWaitForEver = (fd: number) => servedStats(fd)?.isFile() === false;

type Moved = (error: Error | null, count: number) => void;

/**
 * Tries again for as long as a descriptor that does not block has nothing to give or no room. Not by
 * `promisify`, which gives another shape once a virtual file system has replaced the function.
 */
function throughNode(
  call: (done: Moved) => void,
  signal: AbortSignal | undefined,
): Promise<number> {
  const once = () =>
    new Promise<number>((resolve, reject) =>
      call((error, count) => (error ? reject(error) : resolve(count))),
    );
  return retrying(
    () => unlessAborted(once(), signal),
    (code) => code === 'EAGAIN',
    signal,
  );
}

function throughEngine<T>(job: (runner: Runner) => Routine<T>, signal: AbortSignal | undefined) {
  const runner = new Runner();
  return runner.run(job(runner), signal);
}

/** Reads from a descriptor of any kind. */
export function readFrom({ fd, range }: FileSource, signal?: AbortSignal): Read {
  if (!range && mayWaitForEver(fd)) {
    return (buffer) =>
      throughEngine(function* (runner) {
        const source = { fd, length: buffer.length, oneRead: true };
        const target = new TargetSink(buffer);
        yield* runToEnd(
          NO_SOURCE,
          new CopyPipeline(runner, { source, reader: Reader.File }),
          target,
        );
        return target.written;
      }, signal);
  }
  let position = range?.start ?? 0;
  return async (buffer) => {
    const length = Math.min(buffer.length, (range?.end ?? Infinity) - position);
    const read = (done: Moved) => fs.read(fd, buffer, 0, length, range ? position : null, done);
    const bytesRead = await throughNode(read, signal).catch((error: unknown) => {
      if (codeOf(error) === 'EOF') return 0; // a closed pipe, on Windows
      throw error;
    });
    position += bytesRead;
    return bytesRead;
  };
}

/** Writes to a descriptor of any kind. It does not sync. */
export function writeTo({ fd, sparse = false }: FileSink, signal?: AbortSignal): Write {
  if (servedStats(fd)) {
    const ends = { sink: { fd, sparse, sync: false }, reader: Reader.File };
    return (bytes) =>
      throughEngine(function* (runner) {
        yield* runToEnd(new BytesSource(bytes), new CopyPipeline(runner, ends), undefined);
      }, signal);
  }
  return async (bytes) => {
    for (let at = 0; at < bytes.length;) {
      at += await throughNode(
        (done) => fs.write(fd, bytes, at, bytes.length - at, null, done),
        signal,
      );
    }
  };
}
