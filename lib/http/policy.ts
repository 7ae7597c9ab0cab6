// The options for replies, which every adapter shares.
import zlib, { type BrotliOptions, type ZlibOptions } from 'node:zlib';
import { MiB } from '../engine/memory/scratch.js';
import { wrongType, wrongValue } from '../errors.js';
import { parameterBounds } from '../inspect/parameters.js';
import { DEFAULT_LEVEL } from '../options/compress.js';
import {
  callback,
  checkedOnUse,
  checkInteger,
  checkOptions,
  isObject,
  oneOf,
  rules,
  type Rule,
  type Rules,
} from '../options/rules.js';
import { ReplyCache } from './cache/reply-cache.js';
import type { Tuning } from './codings.js';
import { SharedDictionaries, type SharedDictionaryOptions } from './dictionaries.js';
import { ENCODINGS, Negotiation, type Encoding } from './negotiation.js';

/** The settings for gzip and deflate that the `compression` package takes at the top level. */
const ZLIB_SETTINGS = [
  'chunkSize',
  'memLevel',
  'strategy',
  'windowBits',
  'flush',
  'finishFlush',
  'dictionary',
] as const;

/** What every adapter takes, beside a `filter` of its own shape. */
export interface ReplyOptions extends Pick<ZlibOptions, (typeof ZLIB_SETTINGS)[number]> {
  /**
   * The zstd level. By default it is 7 while cores are idle, and 3 under load. `'auto'` starts
   * at 6, and falls as far as -3 while replies are queued.
   */
  level?: number | 'auto';
  /** Leave smaller bodies alone: a number of bytes, or a size such as `'2kb'`. Default 1024. */
  threshold?: number | string;
  /** The codings on offer, best first. Default `['zstd', 'br', 'gzip', 'deflate']`. */
  encodings?: readonly Encoding[];
  /** The coding for a request that has no `Accept-Encoding`. Default `'identity'`, which is none. */
  enforceEncoding?: string;
  /** node:zlib's options for brotli. The quality is 4 unless `params` sets it. */
  brotli?: BrotliOptions;
  /** node:zlib's options for gzip and deflate, such as `{ level: 9 }`. */
  gzip?: ZlibOptions;
  /** Shared dictionaries (RFC 9842), for `dcz` replies. */
  dictionaries?: readonly SharedDictionaryOptions[];
  /**
   * Encode a body that is seen again once more, at a high level, and serve it from memory after
   * that. `true` allows 64 MiB, and `maxSize` is in bytes or a size such as `'16mb'`. Off by default.
   */
  cache?: boolean | { maxSize?: number | string };
}

/** Those options, as checked and completed. */
export interface Policy {
  readonly tuning: Tuning;
  readonly threshold: number;
  readonly negotiation: Negotiation;
  readonly dictionaries: SharedDictionaries | undefined;
  readonly cache: ReplyCache | undefined;
}

const levels = parameterBounds('level');
const level: Rule = (value, name) => {
  if (value !== 'auto') checkInteger(value, name, levels.min, levels.max, ", or 'auto'");
};

const encoding = oneOf(...ENCODINGS);
const encodings: Rule = (value, name) => {
  if (!Array.isArray(value)) throw wrongType(name, "an array such as ['zstd', 'gzip']", value);
  for (const [i, each] of value.entries()) encoding(each, `${name}[${i}]`);
};

const enforceEncoding: Rule = (value, name) => {
  if (typeof value !== 'string') throw wrongType(name, "a coding such as 'gzip'", value);
};

const zlibOptions: Rule = (value, name) => {
  if (!isObject(value)) throw wrongType(name, "an object of node:zlib's options", value);
};

export const REPLY_RULES = rules(
  {
    level,
    threshold: checkedOnUse,
    filter: callback,
    encodings,
    enforceEncoding,
    brotli: zlibOptions,
    gzip: zlibOptions,
    dictionaries: checkedOnUse,
    cache: checkedOnUse,
  },
  Object.fromEntries(ZLIB_SETTINGS.map((name) => [name, checkedOnUse])),
);

/** These may be `false` as well, which the `compression` package takes as unset. */
const UNSET_BY_FALSE = new Set(['threshold', 'filter', 'brotli', 'enforceEncoding']);

/** As `checkOptions`, but null stands for no options, or for an option that is not set. */
export function checkHttpOptions<T extends object>(
  options: T | null | undefined,
  known: Rules,
  path?: string,
): Partial<T> {
  const isSet = (name: string, value: unknown) =>
    value !== null && value !== undefined && !(value === false && UNSET_BY_FALSE.has(name));
  const lenient = [...known].map(([key, rule]): [string, Rule] => [
    key,
    (value, name) => isSet(key, value) && rule(value, name),
  ]);
  const given = checkOptions(options ?? undefined, new Map(lenient), path) as Record<
    string,
    unknown
  >;
  const set = [...known.keys()].filter((name) => isSet(name, given[name]));
  return Object.fromEntries(set.map((name) => [name, given[name]])) as Partial<T>;
}

const UNITS = ['b', 'kb', 'mb', 'gb', 'tb', 'pb'];

function sizeOf(value: unknown, name: string): number {
  const takes = "a number of bytes, or a size such as '2kb'";
  if (typeof value === 'number') {
    if (value >= 0) return value;
    throw wrongValue(name, takes, value);
  }
  if (typeof value !== 'string') throw wrongType(name, takes, value);
  const [, amount, unit = 'b'] = /^(\d+(?:\.\d+)?) *([kmgtp]?b)?$/.exec(value.toLowerCase()) ?? [];
  if (amount === undefined) throw wrongValue(name, takes, value);
  return Math.floor(Number(amount) * 1024 ** UNITS.indexOf(unit));
}

function tuningOf(options: ReplyOptions): Tuning {
  const settings = ZLIB_SETTINGS.filter((name) => options[name] !== undefined);
  const tuning = {
    level: options.level === 0 ? DEFAULT_LEVEL : options.level,
    brotli: { ...options.brotli, info: false },
    gzip: {
      ...Object.fromEntries(settings.map((name) => [name, options[name]])),
      ...options.gzip,
      info: false,
    },
  };
  // node:zlib checks its options as a stream is made. That is better done now than in a reply.
  if (options.brotli) zlib.createBrotliCompress(tuning.brotli).close();
  if (options.gzip || settings.length > 0) zlib.createGzip(tuning.gzip).close();
  return tuning;
}

/** Policies that are given the same pool share their cache, if they ask for the same size. */
export type CachePool = Map<number, ReplyCache>;

const CACHE_RULES = rules({ maxSize: checkedOnUse });

function cacheOf(option: ReplyOptions['cache'], pool: CachePool): ReplyCache | undefined {
  if (option === undefined || option === false) return undefined;
  if (option !== true && !isObject(option)) throw wrongType('cache', 'true or { maxSize }', option);
  const given = option === true ? {} : checkOptions(option, CACHE_RULES, 'cache');
  const size = sizeOf(given.maxSize ?? 64 * MiB, 'cache.maxSize');
  const maxSize = checkInteger(size, 'cache.maxSize', 1);
  let cache = pool.get(maxSize);
  if (!cache) pool.set(maxSize, (cache = new ReplyCache(maxSize)));
  return cache;
}

/** `options` have passed {@link checkHttpOptions}. */
export function policyOf(options: ReplyOptions, pool: CachePool = new Map()): Policy {
  const enforced = ENCODINGS.find((name) => name === options.enforceEncoding);
  return {
    tuning: tuningOf(options),
    threshold: sizeOf(options.threshold ?? 1024, 'threshold'),
    negotiation: new Negotiation(options.encodings ?? ENCODINGS, enforced),
    dictionaries: SharedDictionaries.from(options.dictionaries),
    cache: cacheOf(options.cache, pool),
  };
}
