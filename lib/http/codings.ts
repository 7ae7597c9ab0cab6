// How each coding is set up, for a whole body and for a stream.
import type { Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { compress } from '../buffers/index.js';
import { KiB, MiB } from '../engine/memory/scratch.js';
import { parametersForLevel } from '../inspect/parameters.js';
import { windowLogFor } from '../options/common.js';
import type { CompressOptions } from '../options/compress.js';
import type { CompressParams } from '../options/parameters.js';
import { createCompressStream } from '../streams/compress-stream.js';
import type { SharedDictionary } from './dictionaries.js';
import { addToQueue, levelForLoad } from './load.js';
import type { Encoding } from './negotiation.js';

/** The user's settings for each coding. */
export interface Tuning {
  readonly level: number | 'auto';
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
const EVENT_PARAMS: CompressParams = {
  windowLog: EVENT_WINDOW_LOG,
  hashLog: 13,
  chainLog: 12,
  maxBlockSize: 16 * KiB,
};
/** Higher levels bring tables that no parameter shrinks. */
const MAX_EVENT_LEVEL = 9;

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

function zstdOptions(coding: Coding, shape: BodyShape): CompressOptions {
  const level = coding.tuning.level === 'auto' ? levelForLoad() : coding.tuning.level;
  if (coding.dictionary) return dczOptions(level, coding.dictionary, shape);
  if (shape.events) {
    return { level: Math.min(level, MAX_EVENT_LEVEL), checksum: false, params: EVENT_PARAMS };
  }
  return { level, checksum: false, params: level > LAST_FITTING_LEVEL ? BOUNDED : undefined };
}

const isHurried = ({ level }: Tuning) => level === 'auto' && levelForLoad() <= 1;

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_PARAM_SIZE_HINT } = zlib.constants;

function brotliOptions(tuning: Tuning, { size = 0, events }: BodyShape): zlib.BrotliOptions {
  const params = events
    ? { [BROTLI_PARAM_QUALITY]: 2, [BROTLI_PARAM_LGWIN]: EVENT_WINDOW_LOG }
    : { [BROTLI_PARAM_QUALITY]: isHurried(tuning) ? 1 : 4 };
  const hint = { [BROTLI_PARAM_SIZE_HINT]: Math.min(size, 2 ** 30) };
  return { ...tuning.brotli, params: { ...params, ...hint, ...tuning.brotli.params } };
}

function gzipOptions(tuning: Tuning): zlib.ZlibOptions {
  return { ...tuning.gzip, level: tuning.gzip.level ?? (isHurried(tuning) ? 1 : 6) };
}

const brotli = promisify(zlib.brotliCompress);
const gzip = promisify(zlib.gzip);
const deflate = promisify(zlib.deflate);

async function encodeAll(
  coding: Coding,
  body: Uint8Array,
  more: CompressOptions | undefined,
): Promise<Buffer> {
  const { name, tuning, dictionary } = coding;
  const shape = { size: body.length, whole: true, events: false };
  if (name === 'br') return brotli(body, brotliOptions(tuning, shape));
  if (name === 'gzip') return gzip(body, gzipOptions(tuning));
  if (name === 'deflate') return deflate(body, gzipOptions(tuning));
  const encoded = await compress(body, Object.assign(zstdOptions(coding, shape), more));
  return dictionary ? Buffer.concat([dictionary.preamble, encoded]) : encoded;
}

/** Encodes a body that is all at hand, for a client that waits. Only zstd heeds `signal`. */
export async function encodeWhole(
  coding: Coding,
  body: Uint8Array,
  signal?: AbortSignal,
): Promise<Buffer> {
  const { length } = body;
  const started = encodeAll(coding, body, signal && { signal });
  addToQueue(length);
  try {
    return await started;
  } finally {
    addToQueue(-length);
  }
}

/** Brotli's two best qualities take about two seconds for this much, and cannot be stopped. */
const MAX_SIZE_FOR_BEST_BROTLI = 1 * MiB;

/** Encodes a body as small as it goes, on one thread, for many clients to come. */
export function encodeThoroughly(coding: Coding, body: Uint8Array): Promise<Buffer> {
  const { level, gzip } = coding.tuning;
  const quality = body.length <= MAX_SIZE_FOR_BEST_BROTLI ? 11 : 9;
  const tuning = {
    level: Math.max(LAST_FITTING_LEVEL, level === 'auto' ? 0 : level),
    brotli: { params: { ...coding.tuning.brotli.params, [BROTLI_PARAM_QUALITY]: quality } },
    gzip: { level: 9, windowBits: gzip.windowBits },
  };
  return encodeAll({ ...coding, tuning }, body, { workers: 0 });
}

/** A Transform for `coding`, and the way to flush it that keeps its history. */
export function openStream(coding: Coding, shape: BodyShape): [Transform, () => void] {
  const { name, tuning } = coding;
  if (name === 'br') {
    const stream = zlib.createBrotliCompress(brotliOptions(tuning, shape));
    return [stream, () => stream.flush(zlib.constants.BROTLI_OPERATION_FLUSH)];
  }
  if (name === 'gzip' || name === 'deflate') {
    const stream = (name === 'gzip' ? zlib.createGzip : zlib.createDeflate)(gzipOptions(tuning));
    return [stream, () => stream.flush(zlib.constants.Z_SYNC_FLUSH)];
  }
  const options = zstdOptions(coding, shape);
  // A hint sizes the context to a small file, and unlike a pledge it may be wrong.
  const srcSizeHint = Math.min(shape.size ?? 0, 2 ** 30);
  const params = { ...options.params, srcSizeHint };
  const stream = createCompressStream({ ...options, params, workers: 0 });
  if (coding.dictionary) stream.push(Buffer.from(coding.dictionary.preamble));
  return [stream, () => void stream.flush()];
}
