// Moves an archive through the engine, and into a folder.
import { Reader } from '../../engine/addon.js';
import { Runner, type Routine } from '../../engine/loop/runner.js';
import { ignore } from '../../fs/calls.js';
import { nativeSource, readFrom, type FileSource } from '../../fs/descriptors.js';
import {
  DECOMPRESS_RULES,
  decompressSettings,
  FILE_LIMITS,
  type DecompressOptions,
  type DecompressSettings,
} from '../../options/decompress.js';
import { boolean, callback, integer, limit, rules } from '../../options/rules.js';
import { DecompressPipeline } from '../../pipeline/decompress-pipeline.js';
import { runToEnd } from '../../pipeline/run.js';
import { BytesSource, ReadSource, type Read } from '../../pipeline/sources.js';
import { NO_SOURCE, observerOf, type Source } from '../../pipeline/transfer.js';
import type { Filter, FolderResult } from '../entry.js';
import { lanesFor, type NamedFolder } from '../folder/crew.js';
import { EXACT } from '../folder/native.js';
import { TarReader } from '../format/reader.js';
import { Census } from '../limits.js';
import { Extractor, type Rules } from './extractor.js';
import { FolderSink } from './folder-sink.js';
import { Staging } from './staging.js';

/** The options of `unpack`. */
export interface UnpackOptions extends DecompressOptions {
  /** Drop this many names from the start of each path. An entry with no more is left out. */
  strip?: number;
  /** Chooses the entries, each by itself, and by its path before `strip`. */
  filter?: Filter;
  /** Merge into a folder that has content. Otherwise that is refused with EEXIST. */
  overwrite?: boolean;
  /** The most bytes to write, in all files together; more is `ZSTD_OUTPUT_LIMIT`. Default: no limit. */
  maxOutputSize?: number;
  /** The most entries that the archive may have; more is `ZSTD_OUTPUT_LIMIT`. Default 1,000,000. */
  maxEntries?: number;
}

/** For one archive. Whoever makes these calls `releasePrefix` when done. */
export interface UnpackSettings extends DecompressSettings, Rules {
  readonly overwrite: boolean;
}

const RULES = rules(DECOMPRESS_RULES, {
  strip: integer(0),
  filter: callback,
  overwrite: boolean,
  maxEntries: limit,
});

export function unpackSettings(options: UnpackOptions | undefined): UnpackSettings {
  return withRules(decompressSettings(options, FILE_LIMITS, RULES), options);
}

/** Adds the options that are not about decoding, which must have been checked. */
export function withRules(
  settings: DecompressSettings,
  options: UnpackOptions = {},
): UnpackSettings {
  const { strip = 0, filter, overwrite = false, maxEntries } = options;
  return {
    ...settings,
    maxOutputSize: Infinity,
    maxContent: settings.maxOutputSize,
    strip,
    filter,
    overwrite,
    census: new Census(maxEntries),
    exact: process.geteuid?.() === 0 ? EXACT : 0, // as with tar
  };
}

/**
 * Has `fill` give an archive's members to an extractor, and makes them the folder's if it resolves. It
 * gives the size of the archive. `fail` hears at once of a file that cannot be made.
 */
export async function extractInto(
  folder: NamedFolder,
  settings: UnpackSettings,
  fill: (extractor: Extractor) => Promise<number>,
  fail: (error: unknown) => void = ignore,
): Promise<FolderResult> {
  const staging = await Staging.create(folder, settings.overwrite);
  try {
    const crew = staging.crew(lanesFor(settings));
    const extractor = new Extractor(crew, staging.prefix, settings, fail);
    let bytesRead;
    try {
      bytesRead = await fill(extractor);
      await extractor.makeSymlinks();
    } finally {
      await crew.close();
    }
    await staging.commit(extractor.tree, settings.exact, settings.signal);
    return { entries: extractor.entries, bytesRead, bytesWritten: extractor.bytesWritten };
  } finally {
    await staging.discard();
  }
}

/** `size` is that of the archive, where known. A descriptor is the caller's to close afterwards. */
export function runUnpackJob(
  input: FileSource | Uint8Array | Read,
  size: number | undefined,
  folder: NamedFolder,
  settings: UnpackSettings,
  runner = new Runner(),
): Promise<FolderResult> {
  const { signal, onProgress } = settings;
  const ends = { source: 'fd' in input ? nativeSource(input) : undefined, reader: Reader.File };
  function sourceFor(): Source {
    if (typeof input === 'function') return new ReadSource(runner, input);
    if (!('fd' in input)) return new BytesSource(input);
    return ends.source ? NO_SOURCE : new ReadSource(runner, readFrom(input, signal));
  }

  function fill(extractor: Extractor): Promise<number> {
    const reader = new TarReader(extractor);
    const sink = new FolderSink(runner, reader, extractor);
    function* run(): Routine<number> {
      const pipeline = new DecompressPipeline(runner, settings, ends, { total: size });
      const observer = observerOf(() => pipeline.progress, onProgress);
      yield* runToEnd(sourceFor(), pipeline, sink, observer);
      sink.release();
      reader.end();
      return pipeline.bytesRead;
    }
    return runner.run(run(), signal).catch((error: unknown) => {
      throw reader.placed(error);
    });
  }
  return extractInto(folder, settings, fill, (error) => runner.cancel(error));
}
