// What compression and decompression share.
import { Dictionary } from '../dictionary.js';
import { writeTo, type FileResult, type FileSink, type Write } from '../files/file-job.js';
import type { Command } from './command.js';
import { blame, CommandError, Exit, explain } from './failure.js';
import type { Advance } from './progress-bar.js';
import { interruption } from './signals.js';
import { readWhole, type Source } from './source.js';

/** Told how far a file has come. Undefined when no one is watching. */
export type Watcher = ((advance: Advance) => void) | undefined;

/** Where content goes: to a descriptor, through a function or, for `-t`, nowhere. */
export type Sink = FileSink | Write | undefined;

/** Codes all of a source. */
export type Codec = (source: Source, sink: Sink, watch: Watcher) => Promise<FileResult>;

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
    throw error instanceof RangeError ? new CommandError(explain(error), Exit.Parameter) : error;
  }
}
