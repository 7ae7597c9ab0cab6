import type { Dictionary } from './dictionary.js';
import { internParams } from '../engine/recipe.js';
import type { BinaryInput } from '../input.js';
import type { DecompressProgress } from '../progress.js';
import {
  COMMON_RULES,
  MAX_WINDOW_LOG,
  MIN_WINDOW_LOG,
  referencesOf,
  USUAL_WINDOW_LOG,
  windowLogFor,
  type CommonOptions,
  type Settings,
} from './common.js';
import { DecodeId, decompressParameters, type DecompressParams } from './parameters.js';
import { boolean, checkOptions, integer, limit, rules, type Rules } from './rules.js';

/** How to decompress. An unknown option is a TypeError. */
export interface DecompressOptions extends CommonOptions<DecompressProgress> {
  /**
   * The most bytes to give, over all frames together; more is `ZSTD_OUTPUT_LIMIT`. The default is
   * 2 GiB for buffers, and no limit for streams and files.
   */
  maxOutputSize?: number;
  /** Refuse a window over 2 ** this. Default: 27 for streams, 31 for buffers and files. */
  maxWindowLog?: number;
  /** The dictionary that was used to compress. From an array, each frame gets the one it names. */
  dictionary?: Dictionary | BinaryInput | readonly (Dictionary | BinaryInput)[];
  /** Compare the content with each frame's checksum, if it has one. Default true. */
  verifyChecksum?: boolean;
  /** Also read the v0.4 to v0.7 formats. For trusted files only. */
  legacy?: boolean;
  /** libzstd's other parameters. */
  params?: DecompressParams;
}

export interface DecompressSettings extends Settings<DecompressProgress> {
  readonly maxOutputSize: number;
  readonly maxWindowLog: number;
  readonly verifyChecksum: boolean;
  readonly legacy: boolean;
  readonly magicless: boolean;
}

interface Limits {
  maxOutputSize: number;
  maxWindowLog: number;
}

export const BUFFER_LIMITS: Limits = { maxOutputSize: 2 ** 31, maxWindowLog: MAX_WINDOW_LOG };
export const STREAM_LIMITS: Limits = { maxOutputSize: Infinity, maxWindowLog: USUAL_WINDOW_LOG };
export const FILE_LIMITS: Limits = { maxOutputSize: Infinity, maxWindowLog: MAX_WINDOW_LOG };

export const DECOMPRESS_RULES = rules(COMMON_RULES, {
  maxOutputSize: limit,
  maxWindowLog: integer(MIN_WINDOW_LOG, MAX_WINDOW_LOG),
  verifyChecksum: boolean,
  legacy: boolean,
});

export function decompressSettings(
  given: DecompressOptions | undefined,
  limits: Limits,
  known: Rules = DECOMPRESS_RULES,
): DecompressSettings {
  const options = checkOptions(given, known);
  const { dictionary, verifyChecksum = true } = options;
  const tuning = options.params === undefined ? {} : decompressParameters.parse(options.params);
  const references = referencesOf(
    options,
    dictionary === undefined ? undefined : [dictionary].flat(),
  );
  // A patch's window spans the prefix and as much again, which the caller has shown it can hold.
  const patchLog = options.prefix === undefined ? 0 : windowLogFor(2 * (references[0]?.size ?? 0));
  const maxWindowLog = options.maxWindowLog ?? Math.max(limits.maxWindowLog, patchLog);

  const tuned = options.params === undefined ? [] : decompressParameters.pairs(tuning);
  // Fractions and the letter keep these keys apart from those of compression.
  const key = maxWindowLog + (verifyChecksum ? 0.5 : 0.25);
  return {
    params: internParams(tuned.length > 0 ? `d${key},${tuned.join()}` : key, () => [
      ...[DecodeId.MaxWindowLog, maxWindowLog, DecodeId.IgnoreChecksum, +!verifyChecksum],
      ...tuned,
    ]),
    references,
    workers: options.workers ?? 'auto',
    signal: options.signal,
    onProgress: options.onProgress,
    maxOutputSize: options.maxOutputSize ?? limits.maxOutputSize,
    maxWindowLog,
    verifyChecksum,
    legacy: options.legacy ?? false,
    magicless: Boolean(tuning.format),
  };
}

/** As `kMaxWindowSize` in src/decode/decoder.cc. */
const MAX_WINDOW_SIZE = 99;

/** `settings`, refusing a window of over `size` bytes where that is less than they allow. */
export function limitingWindow(settings: DecompressSettings, size: number): DecompressSettings {
  if (size >= 2 ** settings.maxWindowLog) return settings;
  return { ...settings, params: Int32Array.of(...settings.params, MAX_WINDOW_SIZE, size) };
}
