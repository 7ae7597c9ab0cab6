import { codeOf } from '../../errors.js';
import { runFileJob } from '../../fs/file-job.js';
import { rangeToCompress, trustedSize } from '../../fs/stats.js';
import { MAX_WINDOW_LOG, USUAL_WINDOW_LOG, windowLogFor } from '../../options/common.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  type CompressOptions,
} from '../../options/compress.js';
import { levelParameters, STRATEGIES } from '../../options/parameters.js';
import { workersOf, type Command } from '../arguments/command.js';
import { labelOf } from '../inputs/source.js';
import { CommandError, Exit, explain } from '../process/failure.js';
import { interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';
import { checkingParameters, loadReference, type Codec } from './codec.js';

const MAX_JOB_SIZE = 2 ** 30;
/** From here on, batching saves more time than its code takes to load. */
const MANY_FILES = 200;

/** Past the window, the old file is of no use, and the patch grows by all that lay there. */
function warnIfOutOfReach({ patchFrom, params, long }: Command, size: number, report: Report) {
  const log = params.windowLog || (long === true ? USUAL_WINDOW_LOG : long) || MAX_WINDOW_LOG;
  if (size <= 2 ** log) return;
  const cure =
    log < MAX_WINDOW_LOG
      ? `Pass --long=${windowLogFor(size)} to reach further`
      : 'No window is larger: split both files into parts, and patch each';
  report.warn(
    `${patchFrom} is larger than the window of ${2 ** log} bytes, so the patch cannot draw on ` +
      `all of it, and may be large. ${cure}`,
  );
}

/** The library's options for the flags that shape a frame. */
export async function compressOptions(command: Command, report: Report): Promise<CompressOptions> {
  const { level, encoder, checksum, long, seekable, blockSize } = command;
  const reference = await loadReference(command);
  if (reference.prefix) warnIfOutOfReach(command, reference.prefix.length, report);
  const params = { ...command.params };
  // To the benchmark, -B means something else.
  if (blockSize && command.mode === 'compress') params.jobSize = Math.min(blockSize, MAX_JOB_SIZE);
  return {
    level,
    encoder,
    checksum,
    long,
    params: Object.keys(params).length > 0 ? params : undefined,
    seekable: seekable === undefined ? undefined : true,
    frameSize: seekable === true ? undefined : seekable,
    ...reference,
  };
}

function showParameters(name: string, size: number | undefined, level: number, dictSize = 0) {
  const { strategy, ...numbers } = levelParameters(level, size, dictSize);
  const rows = { ...numbers, strategy: `ZSTD_${STRATEGIES[strategy - 1]} (${strategy})` };
  return [
    `${name} (${size === undefined ? 'src size unknown' : `${size} bytes`})`,
    ...Object.entries(rows).map(([key, value]) => ` - ${key.padEnd(13)} : ${value}`),
  ];
}

/** Checks the flags once, for all the `files`. */
export async function createPacker(
  command: Command,
  report: Report,
  files: number,
): Promise<Codec> {
  if (command.format === 'gzip') return (await import('./gzip.js')).gzip(command.level);
  const options = await compressOptions(command, report);
  const settings = checkingParameters(() =>
    compressSettings(
      { ...options, workers: workersOf(command), adapt: command.adapt },
      ADAPTIVE_COMPRESS_RULES,
    ),
  );

  const pack: Codec = async (source, sink, onProgress) => {
    const name = labelOf(source.path);
    const fileSize = source.isFile ? trustedSize(source.stats) : undefined;
    if (command.showParameters) {
      const lines = showParameters(name, fileSize, settings.level, settings.references[0]?.size);
      for (const line of lines) report.say(-Infinity, line);
    }
    const size = source.isFile ? fileSize : command.streamSize;
    const range = rangeToCompress(settings, fileSize);
    try {
      const task = { kind: 'compress', settings: { ...settings, onProgress }, size } as const;
      return await runFileJob(task, { fd: source.fd, range }, sink, interruption);
    } catch (error) {
      if (codeOf(error) !== 'ZSTD_SIZE_MISMATCH') throw error;
      if (!source.isFile) throw new CommandError(`${name}: ${explain(error)}`, Exit.Parameter);
      throw new CommandError(
        `${name} changed size while it was read. Try again or, if it keeps growing, pass --no-content-size`,
      );
    }
  };
  if (command.showParameters) return pack;
  if (command.params.strategy)
    return (await import('./smallest.js')).keepingSmallest(options, settings, pack);
  if (files < MANY_FILES) return pack;
  return (await import('./tiny-files.js')).batchingTinyFiles(settings, pack);
}
