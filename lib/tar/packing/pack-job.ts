// Moves a folder through the engine.
import { join } from 'node:path';
import { Reader } from '../../engine/addon.js';
import { Runner, type Routine } from '../../engine/loop/runner.js';
import { wrongValue } from '../../errors.js';
import { nativeSink, writeTo, type FileSink } from '../../fs/descriptors.js';
import { syncDescriptor } from '../../fs/target/syncing.js';
import { USUAL_WINDOW_LOG } from '../../options/common.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  type AdaptiveCompressOptions,
  type CompressSettings,
} from '../../options/compress.js';
import { boolean, callback, checkOptions, rules, without } from '../../options/rules.js';
import { CompressPipeline } from '../../pipeline/compress-pipeline.js';
import { runToEnd } from '../../pipeline/run.js';
import { WriteSink, type Write } from '../../pipeline/sinks.js';
import { observerOf } from '../../pipeline/transfer.js';
import type { Progress } from '../../progress.js';
import { entryError, type Filter, type FolderResult } from '../entry.js';
import { Crew, fileError, lanesFor, type Explain, type NamedFolder } from '../folder/crew.js';
import { IndexWriter } from '../format/member-index.js';
import { FolderSource } from './folder-source.js';
import type { OwnFile } from './own-files.js';
import { Selection } from './selection.js';

/** The options of `pack`. */
export interface PackOptions extends Omit<AdaptiveCompressOptions, 'pledgedSize'> {
  /** Chooses the entries. A directory that is left out is not entered. */
  filter?: Filter;
  /** Store no times, owners or hard links, and only whether a file is executable. */
  reproducible?: boolean;
  /** Replace an existing target, once the new one is whole. Otherwise it is refused with EEXIST. */
  overwrite?: boolean;
  /** Write independent frames and an index, for `openArchive` and for salvage. Default true. */
  seekable?: boolean;
}

/** Whoever makes these calls `releasePrefix` when done. */
export interface PackSettings extends CompressSettings {
  readonly filter: Filter | undefined;
  readonly reproducible: boolean;
}

const RULES = rules(without(ADAPTIVE_COMPRESS_RULES, 'pledgedSize'), {
  filter: callback,
  reproducible: boolean,
  overwrite: boolean,
});
/** Of the frames that `long` asks for: from the usual size to the most that can be sought in. */
const FRAME_LOGS = { least: 22, most: 30 };

export function packSettings(given: PackOptions | undefined): PackSettings {
  const options = checkOptions(given, RULES);
  const { filter, reproducible = false, seekable = true, long, adapt } = options;
  if (reproducible && adapt) throw wrongValue('adapt', 'left out with reproducible', adapt);
  // Otherwise the environment would have a say in the bytes.
  const encoder = options.encoder ?? (reproducible ? 'auto' : undefined);
  // No match reaches out of its frame.
  const reach = long === true ? USUAL_WINDOW_LOG : long;
  const frameLog = reach && Math.min(Math.max(reach, FRAME_LOGS.least), FRAME_LOGS.most);
  const frameSize = options.frameSize ?? (seekable && frameLog ? 2 ** frameLog : undefined);
  return {
    ...compressSettings({ ...options, seekable, frameSize, encoder }, RULES),
    filter,
    reproducible,
  };
}

function explainIn(folder: string): Explain {
  return (failure, path) => {
    if (failure.detail !== 0)
      return Object.assign(fileError(failure, join(folder, path)), { entry: path });
    const complaint =
      'changed while the folder was packed. Try again, or leave it out with filter.';
    return entryError(path, complaint, 'ZSTD_SIZE_MISMATCH');
  };
}

/** Leaves out the files in `own`. A descriptor is the caller's to close once this has settled. */
export async function runPackJob(
  folder: NamedFolder,
  sink: FileSink | Write,
  own: OwnFile[],
  settings: PackSettings,
  runner = new Runner(),
): Promise<FolderResult> {
  const { filter, reproducible, signal } = settings;
  const file = typeof sink === 'object' ? sink : undefined;
  const ends = { sink: file && nativeSink(file), reader: Reader.File };
  const write = typeof sink === 'object' ? (ends.sink ? undefined : writeTo(sink, signal)) : sink;
  const crew = new Crew(folder.path, lanesFor(settings), explainIn(folder.given));

  function* run(): Routine<FolderResult> {
    const selection = new Selection({ filter, reproducible, own });
    const index = settings.seekable ? new IndexWriter() : undefined;
    const source = new FolderSource(runner, crew, selection, index);
    const pipeline = new CompressPipeline(runner, settings, ends);
    const progress = (): Progress => {
      const { total } = source;
      return total === undefined ? pipeline.progress : { ...pipeline.progress, total };
    };
    const observer = observerOf(progress, settings.onProgress);
    yield* runToEnd(source, pipeline, write && new WriteSink(runner, write), observer);
    const { entries, bytesRead } = source;
    return { entries, bytesRead, bytesWritten: pipeline.bytesWritten };
  }
  // A read that is under way is not waited for: it changes nothing, and keeps its own memory alive.
  const result = await runner.run(run(), signal).finally(() => void crew.close());
  if (file?.sync && !ends.sink) await syncDescriptor(file.fd);
  return result;
}
