import type { PathLike } from 'node:fs';
import type { Readable } from 'node:stream';
import { DECODE_COST_PER_BYTE } from '../engine/cost.js';
import { admit } from '../engine/loop/admission.js';
import type { Runner } from '../engine/loop/runner.js';
import { releasePrefix } from '../engine/recipe.js';
import { throwIfAborted, wrongValue } from '../errors.js';
import { ignore, offLoop } from '../fs/calls.js';
import { openToRead } from '../fs/opening.js';
import { anchored, namingAs, nativePath, pathString } from '../fs/paths.js';
import { mayWait, trustedSize } from '../fs/stats.js';
import { binaryBytes, checkUnmoved, type BinaryInput } from '../input.js';
import { isObject, isUrl } from '../options/rules.js';
import type { Read } from '../pipeline/sources.js';
import type { FolderResult } from './entry.js';
import type { NamedFolder } from './folder/crew.js';
import {
  runUnpackJob,
  unpackSettings,
  type UnpackOptions,
  type UnpackSettings,
} from './unpacking/unpack-job.js';

/** A string or URL is a path. A Buffer is the archive itself. */
export type UnpackSource =
  Exclude<PathLike, Buffer> | BinaryInput | Readable | AsyncIterable<Uint8Array>;

/** Making the files takes several times as long as decoding them, and the content is larger still. */
const demandOf = (size: number) => ({ cost: 16 * size * DECODE_COST_PER_BYTE, isGuess: true });

async function unpackFile(given: string, folder: NamedFolder, settings: UnpackSettings) {
  const path = anchored(given);
  try {
    const stats = await offLoop('stat', nativePath(path)).catch(ignore); // opening will say why
    const run = async (runner?: Runner) => {
      const fd = await openToRead(path, stats);
      try {
        return await runUnpackJob({ fd }, stats && trustedSize(stats), folder, settings, runner);
      } finally {
        await offLoop('close', fd).catch(ignore);
      }
    };
    // A pipe may stay open for ever, so it must not hold a place in the queue.
    return await (mayWait(stats) ? run() : admit(demandOf(stats?.size ?? 0), settings.signal, run));
  } catch (error) {
    throw namingAs(error, path, given);
  }
}

function readerOf(chunks: AsyncIterator<unknown>): Read {
  let chunk: Uint8Array = new Uint8Array(0);
  let [at, length] = [0, 0];
  return async (buffer) => {
    while (at === length) {
      const next = await chunks.next();
      if (next.done) return 0;
      chunk = binaryBytes(next.value, 'a chunk of source');
      [at, length] = [0, chunk.length];
    }
    checkUnmoved(chunk, length, 'source');
    const part = chunk.subarray(at, at + buffer.length);
    buffer.set(part);
    at += part.length;
    return part.length;
  };
}

async function unpackStream(
  stream: AsyncIterable<unknown>,
  folder: NamedFolder,
  settings: UnpackSettings,
) {
  const { on, destroy } = stream as Partial<Readable>;
  // It may fail before its first read, which then tells of that.
  on?.call(stream, 'error', ignore);
  const chunks = stream[Symbol.asyncIterator]();
  try {
    return await runUnpackJob(readerOf(chunks), undefined, folder, settings);
  } catch (error) {
    destroy?.call(stream);
    // Not awaited: it waits for a read under way, which may never end.
    Promise.resolve(chunks.return?.()).catch(ignore);
    throw error;
  }
}

/**
 * Unpacks any .tar.zst into `folder`, and writes nothing outside it. The folder changes only once the
 * whole archive has proved sound. Set `maxOutputSize` for an archive that you do not trust.
 *
 * @example await unpack('build.tar.zst', 'restored', { strip: 1 });
 */
export async function unpack(
  source: UnpackSource,
  folder: PathLike,
  options?: UnpackOptions,
): Promise<FolderResult> {
  const given = pathString(folder, 'folder');
  if (given === '') throw wrongValue('folder', 'a path that is not empty', given);
  const named = { path: anchored(given), given };
  const settings = unpackSettings(options);
  try {
    throwIfAborted(settings.signal);
    if (typeof source === 'string' || isUrl(source)) {
      return await unpackFile(pathString(source, 'source'), named, settings);
    }
    if (isObject(source) && Symbol.asyncIterator in source) {
      return await unpackStream(source, named, settings);
    }
    const bytes = binaryBytes(source, 'source', 'a path, bytes or a Readable');
    const { length } = bytes;
    return await admit(demandOf(length), settings.signal, (runner) =>
      runUnpackJob(bytes, length, named, settings, runner),
    );
  } finally {
    releasePrefix(settings);
  }
}
