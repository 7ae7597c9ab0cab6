// How one frame is to be compressed. Nothing here that shapes the output looks at the core count.
import { addon } from '../engine/addon.js';
import { ownEncoder } from '../engine/own-encoder.js';
import { memoryBudget } from '../engine/memory/budget.js';
import { concurrencyOf, windowLogFor } from '../options/common.js';
import { mayBeOwn, paramsOf, type CompressSettings } from '../options/compress.js';
import {
  compressParameters,
  ENABLE,
  Id,
  levelParameters,
  type Tuning,
} from '../options/parameters.js';
import { hasPrefix, type Recipe } from '../engine/recipe.js';
import { KiB, MiB } from '../engine/memory/scratch.js';

/** libzstd uses no workers for a known size up to this, and makes no job smaller. */
export const MIN_JOB_SIZE = 512 * KiB;
const MAX_JOB_SIZE = 512 * MiB;
const JOB_UNIT = 128 * KiB;
/** Short, since a new level applies only from the next job. */
const ADAPTIVE_JOB_SIZE = 1 * MiB;
const ADAPTIVE_WINDOW_LOG = 22;
const BTLAZY2 = 6;
const WHOLE_WINDOW = 9;
/** From this level on, our encoder's search costs so much more than an overlap that jobs are short. */
const FIRST_PRICED_LEVEL = 13;

/** With `frameSize` up to this, each frame is gathered whole and goes to one thread. */
export const MAX_WHOLE_FRAME = 16 * MiB;

export interface FramePlan {
  /** libzstd's parameters without workers. */
  serial: Int32Array;
  /** With workers, if the frame could use them. */
  parallel: Int32Array | undefined;
  /** The input of one of ZSTDMT's jobs, or else of the frame if that is gathered whole. */
  jobSize: number;
  /** What one more job under way holds: its input, its output and its tables. */
  jobMemory: number;
  workers: number;
  /** How far into the frame one job must reach to make full use of a dictionary or a prefix. */
  reach: number;
}

/** Widens the window to reach the whole prefix, as `zstd --patch-from` does. */
function fitPrefix(tuning: Tuning, level: number, prefixSize: number, size: number | undefined) {
  const usual = levelParameters(level, size, prefixSize);
  const needed = windowLogFor(size === undefined ? 2 * prefixSize - 1 : prefixSize + size);
  // Past twice the prefix, a larger window reaches nothing more of it, and costs the reader memory.
  tuning.windowLog ||= Math.max(Math.min(needed, windowLogFor(2 * prefixSize)), usual.windowLog);
  const indexedLog = usual.chainLog - (usual.strategy >= BTLAZY2 ? 1 : 0);
  if (prefixSize > 2 ** indexedLog) tuning.enableLongDistanceMatching ||= ENABLE;
}

/** libzstd's default: how many times the window is halved to give the overlap between jobs. */
function usualOverlapShift(strategy: number): number {
  return strategy >= 9 ? 0 : strategy >= 7 ? 1 : strategy >= 5 ? 2 : 3;
}

/**
 * libzstd's own jobs are four windows long, which leaves inputs of up to 32 MiB to one core. Ours
 * are at most two, and a known size is cut into an even number of equal ones.
 */
function fitJobs(
  tuning: Tuning,
  level: number,
  size: number | undefined,
  reach: number,
  isOwn: boolean,
): number {
  const usual = levelParameters(level, size);
  const window = 2 ** (tuning.windowLog || usual.windowLog);
  const windows = isOwn && level >= FIRST_PRICED_LEVEL ? 1 : 2;
  const longest = Math.max(windows * 2 ** levelParameters(level).windowLog, 2 * MiB);
  if (!tuning.jobSize) {
    // Rsyncable cuts depend on the job size, so there it must not follow the input's.
    const even = size === undefined || tuning.rsyncable ? 0 : 2 * Math.ceil(size / (2 * longest));
    tuning.jobSize = even ? Math.ceil((size ?? 0) / even / JOB_UNIT) * JOB_UNIT : longest;
    tuning.jobSize = Math.max(tuning.jobSize, Math.min(reach, MAX_JOB_SIZE));
  }
  const jobSize = Math.max(tuning.jobSize, MIN_JOB_SIZE);
  // Our encoder enters the far part of an overlap sparsely, and so can afford a whole window.
  if (isOwn) tuning.overlapLog ||= WHOLE_WINDOW;
  // libzstd stretches a job to its overlap, and each job indexes its overlap again.
  if (!tuning.overlapLog && tuning.enableLongDistanceMatching !== ENABLE) {
    const fitting = Math.ceil(Math.log2(window / jobSize));
    let shift = Math.max(usualOverlapShift(tuning.strategy || usual.strategy), fitting);
    // The shortest jobs lose the most by starting cold, so they overlap by half at least.
    if (jobSize === MIN_JOB_SIZE) shift = Math.min(shift, Math.max(fitting + 1, 0));
    tuning.overlapLog = Math.max(9 - shift, 1);
  }
  return jobSize;
}

/** Jobs as short as ours would defeat a window that the caller widened, so that gets libzstd's. */
function keepWideWindow(tuning: Tuning, windowLog = 0, level: number, size = Infinity): void {
  if (windowLog <= levelParameters(level).windowLog) return;
  if (tuning.enableLongDistanceMatching === ENABLE) return; // which sees across jobs
  tuning.jobSize ||= Math.min(4 * 2 ** windowLog, tuning.rsyncable ? Infinity : size, MAX_JOB_SIZE);
}

/**
 * ZSTDMT gives a dictionary or a prefix to its first job alone, so that job must last for as long as
 * the window reaches them. Long-distance matching sees across jobs, but makes a patch of many small
 * edits three times as large.
 */
function reachOf(
  { level, references }: CompressSettings,
  tuning: Tuning,
  size: number | undefined,
) {
  const [reference] = references;
  if (!reference) return 0;
  return 2 ** (tuning.windowLog || levelParameters(level, size, reference.size).windowLog);
}

/** The bytes of the tables and buffers for compressing `size` bytes without workers. */
export function contextSize(recipe: Recipe, size: number, isStream = false): number {
  const own = ownEncoder(recipe, size === Infinity ? undefined : size);
  if (own) return own.tables + (isStream ? own.window : 0);
  const srcSizeHint = Math.min(Math.max(size, 1), 2 ** 31 - 1);
  return addon.estimateEncoder(
    Int32Array.of(...recipe.params, ...compressParameters.pairs({ srcSizeHint })),
  );
}

/** Chooses the jobs, and gives their size. */
function planJobs(
  settings: CompressSettings,
  tuning: Tuning,
  size: number | undefined,
  reach: number,
) {
  const { level } = settings;
  const isOwn = settings.adapt ? mayBeOwn(settings) : ownEncoder(settings, size) !== undefined;
  if (!settings.adapt) keepWideWindow(tuning, settings.tuning.windowLog, level, size);
  else {
    // These are fixed when the frame starts, and so must suit every level.
    tuning.windowLog ||= ADAPTIVE_WINDOW_LOG;
    if (!isOwn) tuning.useRowMatchFinder ||= ENABLE;
    if (!isOwn) tuning.overlapLog ||= 5;
    tuning.jobSize ||= ADAPTIVE_JOB_SIZE;
  }
  const mayEndEarly = tuning.rsyncable || (tuning.jobSize || Infinity) < reach;
  if (mayEndEarly && hasPrefix(settings)) tuning.enableLongDistanceMatching ||= ENABLE;
  return fitJobs(tuning, level, size, reach, isOwn);
}

/** `size` is that of the frame's content, if known. */
export function planFrame(settings: CompressSettings, size: number | undefined): FramePlan {
  const { level, checksum, frameSize, workers: asked, references } = settings;
  const tuning = { ...settings.tuning };
  if (hasPrefix(settings)) fitPrefix(tuning, level, references[0]?.size ?? 0, size);
  const serial = hasPrefix(settings) ? paramsOf(level, checksum, tuning) : settings.params;
  const plan = { serial, parallel: undefined, jobSize: 0, jobMemory: 0, workers: 1, reach: 0 };
  if (frameSize <= MAX_WHOLE_FRAME) {
    const jobSize = size ?? frameSize;
    return {
      ...plan,
      jobSize,
      jobMemory: 2 * jobSize + contextSize({ params: serial, references }, jobSize),
    };
  }
  if (asked === 0 || (size ?? Infinity) <= MIN_JOB_SIZE) return plan;
  const reach = reachOf(settings, tuning, size);
  const jobsAreOurs = !tuning.jobSize && !tuning.rsyncable && !settings.adapt;
  // A stream keeps back no more than a whole frame's worth while it waits to see its size.
  const isOneJob =
    size === undefined ? reach > MAX_WHOLE_FRAME : size <= reach || reach > MAX_JOB_SIZE;
  if (jobsAreOurs && isOneJob) return plan;

  const jobSize = planJobs(settings, tuning, size, reach);
  const params = paramsOf(level, checksum, tuning);
  const jobMemory = 2 * jobSize + contextSize({ params, references }, jobSize);
  // ZSTDMT sizes its ring of input by this count, and its output does not depend on it.
  const useful = Math.min(Math.ceil((size ?? Infinity) / jobSize), 1 + memoryBudget() / jobMemory);
  const workers = Math.min(concurrencyOf(settings), Math.floor(useful));
  const parallel = Int32Array.of(...params, Id.Workers, workers);
  return { serial, parallel, jobSize, jobMemory, workers, reach };
}
