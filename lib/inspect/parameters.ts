import { addon } from '../engine/addon.js';
import { MAX_WHOLE_FRAME } from '../engine/frame-encoder.js';
import { MIN_JOB_SIZE, planFrame } from '../engine/frame-plan.js';
import { releasePrefix } from '../engine/recipe.js';
import { frameBound } from '../format/header.js';
import { concurrencyOf } from '../options/common.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  level as checkLevel,
  type AdaptiveCompressOptions,
  type CompressSettings,
} from '../options/compress.js';
import {
  boundsOf,
  compressParameters,
  DecodeId,
  decompressParameters,
  ENABLE,
  Id,
  levelParameters,
  type Bounds,
  type CompressParams,
  type DecompressParams,
  type LevelParameters,
} from '../options/parameters.js';
import { checkInteger, checkOptions, integer, oneOf, rules } from '../options/rules.js';

/** The version of the libzstd inside, such as `'1.5.7'`. */
export const zstdVersion: string = addon.version;

/** The most bytes that `compress` makes of `size` bytes, without `frameSize` or `seekable`. */
export function compressBound(size: number): number {
  return frameBound(checkInteger(size, 'size', 0));
}

/** Those that are options of their own, by our name and by libzstd's. */
const OPTION_BOUNDS = {
  level: () => boundsOf(Id.Level),
  compressionLevel: () => boundsOf(Id.Level),
  workers: () => boundsOf(Id.Workers),
  nbWorkers: () => boundsOf(Id.Workers),
  maxWindowLog: () => boundsOf(DecodeId.MaxWindowLog, true),
  windowLogMax: () => boundsOf(DecodeId.MaxWindowLog, true),
};

export type ParameterName = keyof (CompressParams & DecompressParams & typeof OPTION_BOUNDS);

/** The least and the greatest value of `level`, `workers`, `maxWindowLog` or a name in `params`. */
export function parameterBounds(name: ParameterName): Bounds {
  const { names } = compressParameters;
  oneOf(...Object.keys(OPTION_BOUNDS), ...new Set([...names, ...decompressParameters.names]))(
    name,
    'name',
  );
  return (
    compressParameters.bounds(name) ??
    decompressParameters.bounds(name) ??
    OPTION_BOUNDS[name as keyof typeof OPTION_BOUNDS]()
  );
}

const SIZE_RULES = rules({ srcSize: integer(0), dictSize: integer(0) });

/**
 * The search parameters that `level` stands for, given the sizes of the input and the dictionary if
 * you know them. You can change the result and pass it as `params`.
 */
export function parametersForLevel(
  level: number,
  sizes?: { srcSize?: number; dictSize?: number },
): LevelParameters {
  checkLevel(level, 'level');
  const { srcSize, dictSize } = checkOptions(sizes, SIZE_RULES, 'sizes');
  return levelParameters(level, srcSize, dictSize);
}

function estimate(settings: CompressSettings): number {
  const { workers, tuning, frameSize, pledgedSize, adapt } = settings;
  const level = adapt?.max ?? settings.level;
  const size = Math.min(pledgedSize ?? Infinity, frameSize);
  const known = size === Infinity ? undefined : size;
  const threads = concurrencyOf(settings);
  const context = (params: Int32Array, hint: number) => {
    const srcSizeHint = Math.min(Math.max(hint, 1), 2 ** 31 - 1);
    return addon.estimateEncoder(
      Int32Array.of(...params, ...compressParameters.pairs({ srcSizeHint })),
    );
  };

  const parallel = workers !== 0 && frameSize > MAX_WHOLE_FRAME && size > MIN_JOB_SIZE;
  const { params, jobSize } = planFrame(settings, level, known, parallel);
  if (frameSize <= MAX_WHOLE_FRAME)
    return threads * context(params, size) + (threads + 2) * 2 * size;
  if (!parallel) return context(params, size);
  // Input waits in a ring of jobs, which for long-distance matching spans the window too.
  const long = tuning.enableLongDistanceMatching === ENABLE;
  const window = long ? Math.min(2 ** (tuning.windowLog ?? 27), size) : 0;
  const ring = Math.max(window, threads * jobSize) + 3 * jobSize;
  // The last pair asks for workers, which libzstd cannot estimate.
  return threads * context(params.subarray(0, -2), jobSize) + ring + (threads + 2) * jobSize;
}

/** About the most bytes that a compress stream with these options holds, its dictionary aside. */
export function estimateMemory(options?: AdaptiveCompressOptions): number {
  const settings = compressSettings(options, ADAPTIVE_COMPRESS_RULES);
  try {
    return estimate(settings);
  } finally {
    releasePrefix(settings);
  }
}
