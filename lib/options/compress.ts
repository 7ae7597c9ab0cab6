import type { Dictionary } from './dictionary.js';
import { encodeCostPerByte } from '../engine/cost.js';
import { ownEncoder } from '../engine/own-encoder.js';
import { internParams, type Reference } from '../engine/recipe.js';
import { wrongType, wrongValue } from '../errors.js';
import { MAX_SEEKABLE_FRAME } from '../format/seek-table.js';
import type { BinaryInput } from '../input.js';
import type { Progress } from '../progress.js';
import {
  COMMON_RULES,
  MAX_WINDOW_LOG,
  MIN_WINDOW_LOG,
  referencesOf,
  USUAL_WINDOW_LOG,
  type CommonOptions,
  type Settings,
} from './common.js';
import {
  boundsOf,
  compressParameters,
  ENABLE,
  Id,
  type Bounds,
  type CompressParams,
  type Tuning,
} from './parameters.js';
import {
  boolean,
  checkInteger,
  checkOptions,
  integer,
  isObject,
  oneOf,
  rules,
  type Rule,
  type Rules,
} from './rules.js';

/** How to compress. An unknown option is a TypeError. */
export interface CompressOptions extends CommonOptions<Progress> {
  /** From -131072, the fastest, to 22, the smallest. The default, and the meaning of 0, is 3. */
  level?: number;
  /** End each frame with a checksum of its content. Default true. */
  checksum?: boolean;
  /** A dictionary or its bytes, for small inputs that are alike. The reader needs the same. */
  dictionary?: Dictionary | BinaryInput;
  /** The exact size of the input. A different total is `ZSTD_SIZE_MISMATCH`. */
  pledgedSize?: number;
  /** Find repeats that lie far apart: `true` for up to 128 MiB, or `n` for up to `2 ** n` bytes. */
  long?: boolean | number;
  /** Start an independent frame after this many input bytes. Frames are coded in parallel. */
  frameSize?: number;
  /** Write independent frames (4 MiB unless `frameSize`) and a table for `openSeekable`. */
  seekable?: boolean;
  /** `'libzstd'` leaves all coding to libzstd. The default is `'auto'`, or `ZSTD_MT_ENCODER`. */
  encoder?: 'auto' | 'libzstd';
  /** libzstd's other parameters. */
  params?: CompressParams;
}

/** How to compress a stream or a file. */
export interface AdaptiveCompressOptions extends CompressOptions {
  /**
   * Raise the level while the source or the destination is the bottleneck, and lower it while
   * compression is. It stays between `min` and `max`, by default 1 and 19.
   */
  adapt?: boolean | { min?: number; max?: number };
}

export interface CompressSettings extends Settings<Progress> {
  readonly level: number;
  readonly checksum: boolean;
  readonly tuning: Tuning;
  readonly pledgedSize: number | undefined;
  /** Infinity for no limit. */
  readonly frameSize: number;
  readonly seekable: boolean;
  readonly adapt: Bounds | undefined;
}

export const DEFAULT_LEVEL = 3;
const DEFAULT_SEEKABLE_FRAME = 4 * 2 ** 20;

const levels = boundsOf(Id.Level);
export const level = integer(levels.min, levels.max);

const long: Rule = (value, name) => {
  if (typeof value === 'boolean') return;
  checkInteger(value, name, MIN_WINDOW_LOG, MAX_WINDOW_LOG, ', or true or false');
};

const ADAPT_RULES = rules({ min: level, max: level });
const adapt: Rule = (value, name) => {
  if (isObject(value)) checkOptions(value, ADAPT_RULES, name);
  else if (typeof value !== 'boolean') throw wrongType(name, 'true, false or { min, max }', value);
};

const encoder = oneOf('auto', 'libzstd');
let usualEncoder: string | undefined;

function encoderOf(options: CompressOptions): string {
  if (options.encoder) return options.encoder;
  if (usualEncoder) return usualEncoder;
  const setting = process.env.ZSTD_MT_ENCODER || 'auto';
  encoder(setting, 'ZSTD_MT_ENCODER');
  return (usualEncoder = setting);
}

export const COMPRESS_RULES = rules(COMMON_RULES, {
  level,
  checksum: boolean,
  pledgedSize: integer(0),
  long,
  frameSize: integer(1),
  seekable: boolean,
  encoder,
});
export const ADAPTIVE_COMPRESS_RULES = rules(COMPRESS_RULES, { adapt });

function adaptRange({ adapt, workers }: AdaptiveCompressOptions): Bounds | undefined {
  if (!adapt) return undefined;
  if (workers === 0) throw wrongValue('workers', "1 or more, or 'auto', with adapt", workers);
  const given = adapt === true ? {} : adapt;
  const min = given.min ?? Math.min(1, given.max ?? 1);
  const max = given.max ?? Math.max(19, min);
  if (min > max) throw wrongValue('adapt.min', `at most adapt.max, which is ${max}`, min);
  return { min, max };
}

const NO_TUNING: Tuning = Object.freeze({});
const SEARCH = [
  'hashLog',
  'chainLog',
  'searchLog',
  'minMatch',
  'targetLength',
  'strategy',
] as const;
const MIN_LDM_HASH_LOG = 6;
const RELOAD_DICTIONARY = 3; // ZSTD_dictForceLoad

const overridesSearch = (tuning: Tuning) =>
  tuning !== NO_TUNING && SEARCH.some((name) => tuning[name]);

function tuningOf(options: CompressOptions): Tuning {
  const { params, long, dictionary } = options;
  const libzstdOnly = encoderOf(options) === 'libzstd';
  if (params === undefined && !long && !libzstdOnly) return NO_TUNING;
  const tuning = compressParameters.parse(params);
  if (libzstdOnly) tuning.libzstdOnly = 1;
  if (long) {
    tuning.enableLongDistanceMatching ||= ENABLE;
    tuning.windowLog ||= long === true ? USUAL_WINDOW_LOG : long;
  }
  // libzstd would work this out from the window that it has fitted to the input; for a small one the
  // difference wraps round, and it allocates 8 GiB.
  if (tuning.ldmHashRateLog) {
    const windowLog = tuning.windowLog || USUAL_WINDOW_LOG;
    tuning.ldmHashLog ||= Math.max(windowLog - tuning.ldmHashRateLog, MIN_LDM_HASH_LOG);
  }
  // Otherwise libzstd searches as the dictionary's level says, and ignores these.
  if (dictionary && overridesSearch(tuning)) tuning.forceAttachDict ||= RELOAD_DICTIONARY;
  return tuning;
}

export function paramsOf(level: number, checksum: boolean, tuning: Tuning): Int32Array {
  if (tuning === NO_TUNING) {
    return internParams(2 * level + +checksum, () => [Id.Level, level, Id.Checksum, +checksum]);
  }
  const pairs = [Id.Level, level, Id.Checksum, +checksum, ...compressParameters.pairs(tuning)];
  if (tuning.libzstdOnly) pairs.push(Id.LibzstdOnly, 1);
  return internParams(pairs.join(), () => pairs);
}

export function compressSettings(
  given: AdaptiveCompressOptions | undefined,
  known: Rules = COMPRESS_RULES,
): CompressSettings {
  const options = checkOptions(given, known);
  const { checksum = true, seekable = false, dictionary } = options;
  const tuning = tuningOf(options);
  const frameSize = options.frameSize ?? (seekable ? DEFAULT_SEEKABLE_FRAME : Infinity);
  if (seekable) {
    checkInteger(frameSize, 'frameSize', 1, MAX_SEEKABLE_FRAME, ' in a seekable archive');
    if (tuning.format) throw wrongValue('params.format', "'zstd1' with seekable", 'magicless');
  }
  const adapt = adaptRange(options);
  let level = options.level || DEFAULT_LEVEL;
  if (adapt) level = Math.min(Math.max(level, adapt.min), adapt.max);
  return {
    params: paramsOf(level, checksum, tuning),
    references: referencesOf(options, dictionary === undefined ? undefined : [dictionary]),
    workers: options.workers ?? 'auto',
    signal: options.signal,
    onProgress: options.onProgress,
    level,
    checksum,
    tuning,
    pledgedSize: options.pledgedSize,
    frameSize,
    seekable,
    adapt,
  };
}

const ownByParams = new WeakMap<Int32Array, boolean>();

/** Whether our own encoder takes these settings, at the levels that it has. */
export function mayBeOwn({ params, references, tuning }: CompressSettings): boolean {
  if (references.length > 0) return false;
  let known = ownByParams.get(params);
  if (known === undefined) {
    const usual = { params: paramsOf(DEFAULT_LEVEL, false, tuning), references };
    ownByParams.set(params, (known = ownEncoder(usual, undefined) !== undefined));
  }
  return known;
}

/** Nanoseconds for each byte of input. Tuned searches are taken to be slow. */
export function costPerByte(settings: CompressSettings, level: number): number {
  if (overridesSearch(settings.tuning)) return encodeCostPerByte(Math.max(level, 16), false);
  return encodeCostPerByte(level, mayBeOwn(settings));
}

/** Nanoseconds to index the dictionary or prefix before a frame. */
export function referenceCost(settings: CompressSettings, level: number): number {
  const reference: Reference | undefined = settings.references[0];
  if (!reference || (reference.digested.has(level) && !settings.tuning.forceAttachDict)) return 0;
  return 50_000 + reference.size * costPerByte(settings, level);
}
