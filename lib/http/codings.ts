// How each coding is set up, for a whole body and for a stream.
import zlib from 'node:zlib';
import { MiB } from '../engine/memory/scratch.js';
import { ownEncoder } from '../engine/own-encoder.js';
import { parametersForLevel } from '../inspect/parameters.js';
import { windowLogFor } from '../options/common.js';
import { compressSettings, DEFAULT_LEVEL, type CompressOptions } from '../options/compress.js';
import type { CompressParams } from '../options/parameters.js';
import type { SharedDictionary } from './dictionaries.js';
import { hasIdleCores, levelForLoad, TOP_AUTO_LEVEL } from './load.js';
import type { Encoding } from './negotiation.js';

/** The user's settings for each coding. */
export interface Tuning {
  /** Undefined to spend idle cores on size. */
  readonly level: number | 'auto' | undefined;
  readonly brotli: zlib.BrotliOptions;
  /** For deflate too. */
  readonly gzip: zlib.ZlibOptions;
}

/** How one reply is to be encoded. */
export interface Coding {
  readonly name: Encoding | 'dcz';
  readonly tuning: Tuning;
  /** With `dcz`. */
  readonly dictionary?: SharedDictionary;
  /** A strong ETag will name the output, which must therefore follow neither load nor timing. */
  readonly steady: boolean;
}

/** Names the coding, and its dictionary if it has one. */
export const markOf = ({ name, dictionary }: Coding): string => dictionary?.mark ?? name;

/** What is known of a body before it is read. */
export interface BodyShape {
  readonly size: number | undefined;
  /** It is all at hand, so `size` is sure. */
  readonly whole?: boolean;
  /** Server-sent events: open for long, in great numbers, and flushed in small pieces. */
  readonly events: boolean;
}

/** RFC 9659: 8 MiB. */
export const HTTP_WINDOW_LOG = 23;
const MAX_DCZ_WINDOW = 128 * MiB;
/** The highest level whose own window is within that. */
const LAST_FITTING_LEVEL = 19;

const { hashLog, chainLog } = parametersForLevel(LAST_FITTING_LEVEL);
/** The levels above it would size their tables for windows of up to 128 MiB. */
const BOUNDED: CompressParams = { windowLog: HTTP_WINDOW_LOG, hashLog, chainLog };

const EVENT_WINDOW_LOG = 16;
/** Higher levels bring tables that no parameter shrinks. */
const MAX_EVENT_LEVEL = 9;

/** It gives less than gzip does at its level 6, and in less time. */
const IDLE_LEVEL = 7;

/** An event stream outlasts the load that it began in, and pays for its level each time it wakes. */
const EVENT_LEVEL = 5;

function levelOf({ tuning: { level }, steady }: Coding, { events }: BodyShape): number {
  if (typeof level === 'number') return level;
  // At the lowest levels libzstd codes, and an event stream could never rest.
  if (level === 'auto' && events) return Math.max(levelForLoad(), DEFAULT_LEVEL);
  if (level === 'auto') return steady ? TOP_AUTO_LEVEL : levelForLoad();
  if (events) return EVENT_LEVEL;
  return steady || hasIdleCores() ? IDLE_LEVEL : DEFAULT_LEVEL;
}

function dczOptions(
  level: number,
  { content }: SharedDictionary,
  shape: BodyShape,
): CompressOptions {
  const { size = 0, whole } = shape;
  const dictSize = content.bytes.length;
  const usual = parametersForLevel(level, { dictSize });
  const widest = Math.min(1.25 * dictSize, MAX_DCZ_WINDOW);
  // The window of a frame that fits in it is its stated size, which need be no power of two.
  const allowed = whole && size <= widest ? windowLogFor(widest) : Math.floor(Math.log2(widest));
  // The dictionary is out of reach once a window's worth has been written.
  const wanted = Math.max(windowLogFor(size || 2 * dictSize), parametersForLevel(level).windowLog);
  const windowLog = Math.min(wanted, Math.max(allowed, HTTP_WINDOW_LOG));
  // Workers would see the dictionary in the first job only.
  const common = { level, checksum: false, workers: 0 };
  // A level indexes only so much of a digested dictionary. A prefix is searched whole.
  return dictSize <= 2 ** Math.max(usual.hashLog + 3, usual.chainLog + 1)
    ? { ...common, dictionary: content, params: { windowLog } }
    : { ...common, prefix: content.bytes, params: { windowLog, enableLongDistanceMatching: true } };
}

function optionsForLevel(level: number, { dictionary }: Coding, shape: BodyShape): CompressOptions {
  if (dictionary) return dczOptions(level, dictionary, shape);
  if (shape.events) {
    const params = { windowLog: EVENT_WINDOW_LOG };
    return { level: Math.min(level, MAX_EVENT_LEVEL), checksum: false, params };
  }
  return { level, checksum: false, params: level > LAST_FITTING_LEVEL ? BOUNDED : undefined };
}

export function zstdOptions(coding: Coding, shape: BodyShape): CompressOptions {
  const { size, whole } = shape;
  const level = levelOf(coding, shape);
  // Given whole or in pieces, it then comes to the same bytes.
  if (coding.steady) {
    const options = optionsForLevel(level, coding, { ...shape, whole: true });
    return { ...options, workers: 0, pledgedSize: whole ? undefined : size };
  }
  const options = optionsForLevel(level, coding, shape);
  if (whole) return options;
  // A hint sizes the context to a small file, and unlike a pledge it may be wrong.
  const srcSizeHint = Math.min(size ?? 0, 2 ** 30);
  return { ...options, params: { ...options.params, srcSizeHint }, workers: 0 };
}

const SEGMENT = 1 * MiB;

/**
 * A steady zstd body is coded in segments of this size, each of which looks only a little way into
 * the one before. A stalled client then holds the output of one segment, and no window or tables.
 * A level that was asked for keeps its whole window.
 */
export function segmentOf(coding: Coding, shape: BodyShape): number {
  if (coding.name !== 'zstd' || !coding.steady || (shape.size ?? 0) <= SEGMENT) return Infinity;
  if (typeof coding.tuning.level === 'number') return Infinity;
  // libzstd can free nothing in the middle of a frame.
  const isOwn = ownEncoder(compressSettings(zstdOptions(coding, shape)), shape.size);
  return isOwn ? SEGMENT : Infinity;
}

const isHurried = ({ tuning, steady }: Coding) =>
  tuning.level === 'auto' && !steady && levelForLoad() <= 1;

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT } = zlib.constants;

export function brotliOptions(coding: Coding, { size = 0, events }: BodyShape): zlib.BrotliOptions {
  const { tuning } = coding;
  const params = events
    ? { [BROTLI_PARAM_QUALITY]: 2, [BROTLI_PARAM_LGWIN]: EVENT_WINDOW_LOG }
    : { [BROTLI_PARAM_QUALITY]: isHurried(coding) ? 1 : 4 };
  const hint = { [BROTLI_PARAM_SIZE_HINT]: Math.min(size, 2 ** 30) };
  return { ...tuning.brotli, params: { ...params, ...hint, ...tuning.brotli.params } };
}

export function gzipOptions(coding: Coding): zlib.ZlibOptions {
  const { tuning } = coding;
  return { ...tuning.gzip, level: tuning.gzip.level ?? (isHurried(coding) ? 1 : 6) };
}

/** Brotli's two best qualities take about two seconds for this much. */
const MAX_SIZE_FOR_BEST_BROTLI = 1 * MiB;

/** The same coding, set to make a body of `size` bytes as small as it goes. */
export function atItsBest(coding: Coding, size: number): Coding {
  const { level, gzip, brotli } = coding.tuning;
  const quality = size <= MAX_SIZE_FOR_BEST_BROTLI ? 11 : 9;
  const tuning = {
    level: Math.max(LAST_FITTING_LEVEL, typeof level === 'number' ? level : 0),
    brotli: { params: { ...brotli.params, [BROTLI_PARAM_QUALITY]: quality } },
    gzip: { level: 9, windowBits: gzip.windowBits },
  };
  return { ...coding, tuning, steady: true };
}
