import { addon } from '../engine/addon.js';
import { releasePrefix } from '../engine/recipe.js';
import { frameBound } from '../format/header.js';
import { concurrencyOf } from '../options/common.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  level as checkLevel,
  paramsOf,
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
import { contextSize, MAX_WHOLE_FRAME, planFrame } from '../pipeline/frame-plan.js';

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
  const { tuning, checksum, frameSize, pledgedSize, adapt } = settings;
  const level = adapt?.max ?? settings.level;
  const size = Math.min(pledgedSize ?? Infinity, frameSize);
  const dearest = { ...settings, level, params: paramsOf(level, checksum, tuning) };
  const plan = planFrame(dearest, size === Infinity ? undefined : size);
  const { jobSize, jobMemory, workers } = plan;
  if (frameSize <= MAX_WHOLE_FRAME) return concurrencyOf(settings) * jobMemory + 4 * size;
  if (!plan.parallel) return contextSize({ ...settings, params: plan.serial }, size, true);
  // Input waits in a ring of jobs, which for long-distance matching spans the window too.
  const long = tuning.enableLongDistanceMatching === ENABLE;
  const window = long ? Math.min(2 ** (tuning.windowLog ?? 27), size) : 0;
  return workers * jobMemory + Math.max(window - workers * jobSize, 0) + 5 * jobSize;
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
