import fs, { type PathLike, type Stats } from 'node:fs';
import { admit, type Demand } from '../engine/loop/admission.js';
import { DECODE_COST_PER_BYTE } from '../engine/cost.js';
import type { Runner } from '../engine/loop/runner.js';
import { releasePrefix, sparePrefix } from '../engine/recipe.js';
import { throwIfAborted, wrongValue, ZstdError } from '../errors.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  type AdaptiveCompressOptions,
} from '../options/compress.js';
import {
  DECOMPRESS_RULES,
  decompressSettings,
  FILE_LIMITS,
  type DecompressOptions,
} from '../options/decompress.js';
import { boolean, rules, without } from '../options/rules.js';
import { sizeMismatchError } from '../pipeline/faults.js';
import { demandOf } from '../pipeline/compress-plan.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { runFileJob, writeTo, type FileResult, type FileSink } from '../fs/file-job.js';
import { ignore, offLoop } from '../fs/calls.js';
import { openToRead } from '../fs/opening.js';
import { anchored, namesWindowsDevice, namingAs, nativePath, pathString } from '../fs/paths.js';
import { findPlace } from '../fs/target/place.js';
import { syncDescriptor } from '../fs/target/syncing.js';
import { isSameFile, mayWait, rangeToCompress, trustedSize } from '../fs/stats.js';
import { checkSalvageable, salvage, type Gap, type SalvageResult } from './salvage/index.js';
import { salvageInput } from './salvage/input.js';

interface TargetOptions {
  /** Replace an existing target, once the new one is whole. Otherwise it is refused with EEXIST. */
  overwrite?: boolean;
}

/** The options of `compressFile`. */
export interface CompressFileOptions extends AdaptiveCompressOptions, TargetOptions {}
/** The options of `decompressFile`. */
export interface DecompressFileOptions extends DecompressOptions, TargetOptions {}
/** The options of `salvageFile`. The decoders of legacy frames are not safe on damaged input. */
export type SalvageFileOptions = Omit<DecompressFileOptions, 'legacy'>;

const COMPRESS_FILE_RULES = rules(ADAPTIVE_COMPRESS_RULES, { overwrite: boolean });
const DECOMPRESS_FILE_RULES = rules(DECOMPRESS_RULES, { overwrite: boolean });
const SALVAGE_FILE_RULES = without(DECOMPRESS_FILE_RULES, 'legacy');

interface Request<T> {
  overwrite: boolean | undefined;
  signal: AbortSignal | undefined;
  /** Left out for work that is made of many jobs, each of which waits its own turn. */
  demand?: (size: number) => Demand;
  /** Writes the content, and syncs it if `sink` says so. */
  fill(source: { fd: number; stats: Stats }, sink: FileSink, runner?: Runner): Promise<T>;
}

/** Each `await` here costs a turn of a busy event loop, so whatever can overlap does. */
async function convert<T>(
  source: string,
  target: string,
  seen: Stats | undefined,
  request: Request<T>,
  runner?: Runner,
) {
  const { overwrite, signal } = request;
  const finding = findPlace(target, overwrite);
  finding.catch(ignore); // a fault of the source is told first
  const fd = await openToRead(source, seen);
  let output: AtomicFile | undefined;
  let closing: Promise<void> | undefined;
  try {
    const stats = fs.fstatSync(fd); // opening has just fetched this, so it does not wait
    const place = await finding;
    if (stats.isFile() && isSameFile(place.old, stats)) {
      throw wrongValue('target', 'another file than the source', target);
    }
    output = await AtomicFile.at(place, { source: stats.isFile() ? stats : undefined, signal });

    const result = await request.fill(
      { fd, stats },
      { fd: output.fd, sync: !place.isDirect },
      runner,
    );
    closing = offLoop('close', fd).catch(ignore);
    await output.commit({ sync: 'name' });
    return result;
  } finally {
    await Promise.all([output?.discard(), closing ?? offLoop('close', fd).catch(ignore)]);
  }
}

/** Whatever makes this fail is told when the file is opened. */
async function statusOf(path: string): Promise<Stats | undefined> {
  return namesWindowsDevice(path) ? undefined : offLoop('stat', nativePath(path)).catch(ignore);
}

/** Opens nothing until the call's turn has come. */
async function convertInTurn<T>(from: unknown, to: unknown, request: Request<T>): Promise<T> {
  const given = [pathString(from, 'source'), pathString(to, 'target')] as const;
  const [source, target] = [anchored(given[0]), anchored(given[1])];
  const { overwrite, signal } = request;
  throwIfAborted(signal);
  try {
    const seen = await Promise.all([statusOf(source), overwrite ? statusOf(target) : undefined]);
    const run = (runner?: Runner) => convert(source, target, seen[0], request, runner);
    // A pipe may stay open for ever, so it must not hold a place in the queue.
    if (!request.demand || seen.some(mayWait) || given.some(namesWindowsDevice)) return await run();
    return await admit(request.demand(seen[0]?.size ?? 0), signal, run);
  } catch (error) {
    throw namingAs(namingAs(error, source, given[0]), target, given[1]);
  }
}

/**
 * Compresses the file `source` into `target`, on all cores and in constant memory, and gives the two
 * sizes. The target appears whole or not at all, and is on the disk when this resolves. A new one is
 * no more readable than its source. An existing one is refused with `EEXIST` unless `overwrite` is
 * set, and then keeps its owner and mode.
 *
 * @example await compressFile('app.log', 'app.log.zst', { level: 9 });
 */
export async function compressFile(
  source: PathLike,
  target: PathLike,
  options?: CompressFileOptions,
): Promise<FileResult> {
  const settings = compressSettings(options, COMPRESS_FILE_RULES);
  try {
    sparePrefix(settings);
    return await convertInTurn(source, target, {
      signal: settings.signal,
      demand: (size) => demandOf(settings, size),
      overwrite: options?.overwrite,
      async fill({ fd, stats }, sink, runner) {
        const size = trustedSize(stats);
        const task = { kind: 'compress', settings, size: settings.pledgedSize ?? size } as const;
        const range = rangeToCompress(settings, size);
        const result = await runFileJob(task, { fd, range }, sink, settings.signal, runner);
        // The engine may have read to the end just before, and the answer should not depend on that.
        const sizeNow = size === undefined ? Infinity : fs.fstatSync(fd).size;
        if (sizeNow < result.bytesRead) throw sizeMismatchError(result.bytesRead, String(sizeNow));
        return result;
      },
    });
  } catch (cause) {
    const mismatch = cause instanceof ZstdError && cause.code === 'ZSTD_SIZE_MISMATCH';
    if (!mismatch || settings.pledgedSize !== undefined) throw cause;
    const message =
      `'${String(source)}' changed size while it was read. Try again or, for a file that keeps ` +
      'growing, pass params: { contentSizeFlag: false }.';
    throw new ZstdError('ZSTD_SIZE_MISMATCH', message, { cause });
  } finally {
    releasePrefix(settings);
  }
}

/**
 * Decompresses the file `source` into `target` in constant memory, and gives the two sizes. The
 * target is made as by `compressFile`, so a damaged source leaves none. Set `maxOutputSize` for a
 * file that you do not trust.
 *
 * @example await decompressFile('app.log.zst', 'app.log', { overwrite: true });
 */
export async function decompressFile(
  source: PathLike,
  target: PathLike,
  options?: DecompressFileOptions,
): Promise<FileResult> {
  const settings = decompressSettings(options, FILE_LIMITS, DECOMPRESS_FILE_RULES);
  try {
    sparePrefix(settings);
    return await convertInTurn(source, target, {
      signal: settings.signal,
      demand: (size) => ({ cost: size * 4 * DECODE_COST_PER_BYTE, isGuess: true }),
      overwrite: options?.overwrite,
      fill({ fd, stats }, sink, runner) {
        const task = { kind: 'decompress', settings, size: trustedSize(stats) } as const;
        return runFileJob(task, { fd }, sink, settings.signal, runner);
      },
    });
  } finally {
    releasePrefix(settings);
  }
}

/**
 * Decompresses what is left of the damaged file `source`. It writes what comes before each piece of
 * damage, goes on from the next sound frame, and resolves with the `gaps`, so check those. Only an
 * archive of many frames has anything to go on from. The target is made as by `compressFile`.
 *
 * @example const { gaps } = await salvageFile('backup.zst', 'backup');
 */
export async function salvageFile(
  source: PathLike,
  target: PathLike,
  options?: SalvageFileOptions,
): Promise<SalvageResult> {
  const settings = decompressSettings(options, FILE_LIMITS, SALVAGE_FILE_RULES);
  const { signal } = settings;
  async function fill({ fd, stats }: { fd: number; stats: Stats }, sink: FileSink) {
    const gaps: Gap[] = [];
    const note = ({ start, end, outputOffset }: Gap) => gaps.push({ start, end, outputOffset });
    const archive = await salvageInput({ fd }, stats, signal);
    const write = writeTo({ fd: sink.fd }, signal);
    const result = await salvage(archive, settings, write, note).finally(() => archive.close());
    if (sink.sync) await syncDescriptor(sink.fd);
    return { ...result, gaps };
  }
  try {
    checkSalvageable(settings);
    const request = { signal, overwrite: options?.overwrite, fill };
    return await convertInTurn(source, target, request);
  } finally {
    releasePrefix(settings);
  }
}
