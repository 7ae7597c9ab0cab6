// What compression and decompression share.
import { readSync } from 'node:fs';
import { trustedSize } from '../../fs/stats.js';
import { Dictionary } from '../../options/dictionary.js';
import { KiB } from '../../engine/memory/scratch.js';
import { codeOf } from '../../errors.js';
import { writeTo, type FileResult, type Write } from '../../fs/file-job.js';
import type { Place } from '../../fs/target/place.js';
import type { Command } from '../arguments/command.js';
import { readWhole, type Source } from '../inputs/source.js';
import type { TargetSink } from '../outputs/target.js';
import { blame, CommandError, Exit, explain } from '../process/failure.js';
import { interruption } from '../process/signals.js';
import type { Advance } from '../reporting/progress-bar.js';

/** Up to this size, a file is compressed about as fast as it is opened and named. */
export const TINY_FILE = 128 * KiB;

/** Told how far a file has come. Undefined when no one is watching. */
export type Watcher = ((advance: Advance) => void) | undefined;

/** Where content goes: to a descriptor, through a function or, for `-t`, nowhere. */
export type Sink = TargetSink | Write | undefined;

/** Codes all of a source. */
export type Codec = (source: Source, sink: Sink, watch: Watcher) => Promise<FileResult>;

/** Makes a target of a source. If the source is to be removed, the target is synced. */
export type Converter = (source: Source, target: Place, watch: Watcher) => Promise<FileResult>;

/** All of a regular file of up to `most` bytes. Otherwise its position stays, for another codec. */
export function readIfSmall(source: Source, most: number): Buffer | undefined {
  const size = source.isFile ? trustedSize(source.stats) : undefined;
  if (size === undefined || size > most) return undefined;
  // One byte over shows a change of size.
  const room = Buffer.allocUnsafe(size + 1);
  return readSync(source.fd, room, 0, room.length, 0) === size ? room.subarray(0, size) : undefined;
}

/** For a codec that must see the bytes itself. */
export function writerFor(sink: Sink): Write {
  if (typeof sink === 'object') return writeTo(sink, interruption);
  return sink ?? (() => Promise.resolve());
}

/** The options for `-D` or `--patch-from`. */
export async function loadReference({ dictionary, patchFrom }: Command) {
  const path = dictionary ?? patchFrom;
  if (path === undefined) return {};
  try {
    const bytes = await readWhole(path);
    return dictionary ? { dictionary: new Dictionary(bytes) } : { prefix: bytes };
  } catch (error) {
    throw new CommandError(blame(path, error).message, Exit.Dictionary);
  }
}

/** Runs `check`, in which the library refuses values that are out of range. */
export function checkingParameters<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw codeOf(error) === 'ERR_OUT_OF_RANGE'
      ? new CommandError(explain(error), Exit.Parameter)
      : error;
  }
}
