// Node's options, checked as Node checks them and turned into the core's. Unknown ones are ignored.
import buffer from 'node:buffer';
import type { TransformOptions } from 'node:stream';
import { wrongType, wrongValue } from '../errors.js';
import { binaryBytes, type BinaryInput } from '../input.js';
import type { CompressOptions } from '../options/compress.js';
import { USUAL_WINDOW_LOG } from '../options/common.js';
import type { DecompressOptions } from '../options/decompress.js';
import { boundsOf, compressParameters, type Tuning } from '../options/parameters.js';
import { boolean, checkInteger } from '../options/rules.js';
import { constants as c } from './constants.js';
import { coded, initializationError } from './errors.js';

/** As in `node:zlib`. A stream also takes the options of a Transform. */
export interface ZstdOptions extends Omit<TransformOptions, 'flush'> {
  /** The kind of flush after each write. Default `ZSTD_e_continue`. */
  flush?: number;
  /** The kind of flush at the end. Default `ZSTD_e_end`; with another, a frame need not be whole. */
  finishFlush?: number;
  /** The longest chunk that a stream emits. Default 16 KiB. */
  chunkSize?: number;
  /** libzstd's parameters, as in `{ [constants.ZSTD_c_compressionLevel]: 9 }`. */
  params?: Record<number, number | boolean>;
  /** The exact size of the first frame's input. */
  pledgedSrcSize?: number;
  /** The bytes of a trained dictionary, or raw content. Both sides need the same. */
  dictionary?: BinaryInput;
  /** Limits the result of a call on buffers. Streams ignore it. */
  maxOutputLength?: number;
  /** Give `{ buffer, engine }` in place of the buffer. */
  info?: boolean;
  /** Fail, rather than stop, at bytes after a frame that start no other. */
  rejectGarbageAfterEnd?: boolean;
}

export interface Settings<Core> {
  flush: number;
  finishFlush: number;
  chunkSize: number;
  maxOutputLength: number;
  rejectGarbageAfterEnd: boolean;
  core: Core;
}

// Read once, as node:zlib reads it.
const { kMaxLength } = buffer;
const MAX_CHUNK = buffer.constants.MAX_LENGTH;

function inRange(value: unknown, name: string, min: number, max: number, usual: number): number {
  if (value === undefined || Number.isNaN(value)) return usual;
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value >= min && value <= max) return Math.floor(value);
  const message = `The value of "${name}" is out of range. It must be >= ${min} and <= ${max}.`;
  throw coded(new RangeError(`${message} Received ${value}`), 'ERR_OUT_OF_RANGE');
}

export function flushKind(value: unknown, name: string, usual: number): number {
  return inRange(value, name, c.ZSTD_e_continue, c.ZSTD_e_end, usual);
}

/** Node holds each value in 32 bits, with -1 for one that is not set. */
function paramsOf({ params }: ZstdOptions, highest: number): [id: number, value: number][] {
  const set = new Set<number>();
  return Object.entries(params ?? {}).flatMap(([key, value]) => {
    if (!(+key >= 0 && +key <= highest && Number.isInteger(+key)) || set.has(+key)) {
      throw coded(new RangeError(`${key} is not a valid zstd parameter`), 'ERR_ZSTD_INVALID_PARAM');
    }
    if (typeof value !== 'number' && typeof value !== 'boolean') {
      throw wrongType(`options.params[${key}]`, 'a number', value);
    }
    if ((+value | 0) === -1) return [];
    set.add(+key);
    return [[+key, +value | 0]];
  });
}

function dictionaryOf({ dictionary }: ZstdOptions): Uint8Array | undefined {
  const bytes =
    dictionary === undefined ? undefined : binaryBytes(dictionary, 'options.dictionary');
  return bytes?.length ? bytes : undefined;
}

function settingsOf<Core>(options: ZstdOptions, core: Core): Settings<Core> {
  const { flush, finishFlush, chunkSize, maxOutputLength: most, pledgedSrcSize } = options;
  const { rejectGarbageAfterEnd = false } = options;
  if (pledgedSrcSize !== undefined) checkInteger(pledgedSrcSize, 'options.pledgedSrcSize', 0);
  boolean(rejectGarbageAfterEnd, 'options.rejectGarbageAfterEnd');
  return {
    chunkSize: inRange(chunkSize, 'options.chunkSize', c.Z_MIN_CHUNK, MAX_CHUNK, c.Z_DEFAULT_CHUNK),
    flush: flushKind(flush, 'options.flush', c.ZSTD_e_continue),
    finishFlush: flushKind(finishFlush, 'options.finishFlush', c.ZSTD_e_end),
    maxOutputLength: inRange(most, 'options.maxOutputLength', 1, kMaxLength, kMaxLength),
    rejectGarbageAfterEnd,
    core,
  };
}

const NAMES = new Map(
  compressParameters.names.map((name) => [
    compressParameters.pairs({ [name]: 0 })[0],
    name as keyof Tuning,
  ]),
);
/** libzstd moves these into range, and refuses any other that is out of it. */
const CLAMPED = new Set<number>([
  c.ZSTD_c_compressionLevel,
  c.ZSTD_c_nbWorkers,
  c.ZSTD_c_jobSize,
  c.ZSTD_c_overlapLog,
]);
const FLAGS = new Set<number>([
  c.ZSTD_c_contentSizeFlag,
  c.ZSTD_c_checksumFlag,
  c.ZSTD_c_dictIDFlag,
]);

function fitted(id: number, value: number, decoding = false): number {
  if (FLAGS.has(id)) return +(value !== 0);
  if (value === 0) return 0;
  const { min, max } = boundsOf(id, decoding);
  const nearest = Math.min(Math.max(value, min), max);
  const raised = NAMES.get(id) === 'targetCBlockSize' && value < min;
  if (nearest === value || raised || (CLAMPED.has(id) && !decoding)) return nearest;
  throw refused(wrongValue(`options.params[${id}]`, `from ${min} to ${max}`, value));
}

const refused = (cause?: Error) => initializationError('Setting parameter failed', cause);

export function compressSettingsOf(given: ZstdOptions | undefined): Settings<CompressOptions> {
  const options = given ?? {};
  const dictionary = dictionaryOf(options);
  const core: CompressOptions = {
    checksum: false,
    dictionary,
    pledgedSize: options.pledgedSrcSize,
  };
  for (const [id, value] of paramsOf(options, c.ZSTD_c_overlapLog)) {
    const name = NAMES.get(id);
    if (id === c.ZSTD_c_compressionLevel) core.level = fitted(id, value);
    else if (id === c.ZSTD_c_checksumFlag) core.checksum = value !== 0;
    else if (id === c.ZSTD_c_nbWorkers) core.workers = fitted(id, value);
    else if (name) core.params = { ...core.params, [name]: fitted(id, value) };
    else throw refused();
  }
  return settingsOf(options, core);
}

export function decompressSettingsOf(given: ZstdOptions | undefined): Settings<DecompressOptions> {
  const options = given ?? {};
  const core = { dictionary: dictionaryOf(options), maxWindowLog: USUAL_WINDOW_LOG };
  for (const [id, value] of paramsOf(options, c.ZSTD_d_windowLogMax)) {
    if (id !== c.ZSTD_d_windowLogMax) throw refused();
    core.maxWindowLog = fitted(id, value, true) || USUAL_WINDOW_LOG;
  }
  return settingsOf(options, core);
}
