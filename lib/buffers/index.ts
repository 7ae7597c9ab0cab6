import { attempt } from '../engine/loop/runner.js';
import { wrongType } from '../errors.js';
import type { BinaryInput, Bytes, Input } from '../input.js';
import type { CompressOptions } from '../options/compress.js';
import type { DecompressOptions } from '../options/decompress.js';
import { COMPRESS, DECOMPRESS } from './directions.js';
import { callMany, callManySync } from './many.js';
import { call, callSync, into, NEW_BUFFER } from './single.js';

/** `inputs.map(compress)` passes an index and the array, and would make each index a level. */
function withLevel(options: CompressOptions | number | undefined, more: unknown[]) {
  if (typeof options !== 'number') return options;
  if (more[0] === undefined) return { level: options };
  const takes = 'an object, or a level with nothing after it: in map, pass (x) => compress(x)';
  throw wrongType('options', takes, options);
}

/**
 * Compresses `input` into one frame that states its size, off the event loop and on all cores where
 * that gains. Leave the input unchanged until the call has finished.
 *
 * @param options The options, or a number that is the level.
 * @example
 * const packed = await compress(JSON.stringify(rows), { level: 9 });
 */
export function compress(
  input: Input,
  options?: CompressOptions | number,
  ...none: never[]
): Promise<Bytes> {
  return attempt(() => call(COMPRESS, NEW_BUFFER, input, withLevel(options, none)));
}

/** As {@link compress}, but blocks the event loop. It too uses all cores, and writes the same bytes. */
export function compressSync(
  input: Input,
  options?: CompressOptions | number,
  ...none: never[]
): Bytes {
  return callSync(COMPRESS, NEW_BUFFER, input, withLevel(options, none));
}

/**
 * Decompresses every frame of `input` into one Buffer, off the event loop. It passes over skippable
 * frames. Input that is cut short, damaged or followed by other bytes rejects with a `ZstdError`.
 * For input that you do not trust, set `maxOutputSize`, which is 2 GiB by default.
 *
 * @example
 * const text = String(await decompress(packed, { maxOutputSize: 10_000_000 }));
 */
export function decompress(input: Input, options?: DecompressOptions): Promise<Bytes> {
  return attempt(() => call(DECOMPRESS, NEW_BUFFER, input, options));
}

/** As {@link decompress}, but blocks the event loop. */
export function decompressSync(input: Input, options?: DecompressOptions): Bytes {
  return callSync(DECOMPRESS, NEW_BUFFER, input, options);
}

/**
 * Compresses `input` into the start of `target`, and gives the number of bytes written. A target of
 * `compressBound(size)` bytes always holds one frame; one too short is `ZSTD_TARGET_TOO_SMALL`.
 */
export function compressInto(
  target: BinaryInput,
  input: Input,
  options?: CompressOptions,
): Promise<number> {
  return attempt(() => call(COMPRESS, into(target, input), input, options));
}

/** As {@link compressInto}, but blocks the event loop. */
export function compressIntoSync(
  target: BinaryInput,
  input: Input,
  options?: CompressOptions,
): number {
  return callSync(COMPRESS, into(target, input), input, options);
}

/**
 * Decompresses `input` into the start of `target`, and gives the number of bytes written. A target
 * that is too short is `ZSTD_TARGET_TOO_SMALL`.
 */
export function decompressInto(
  target: BinaryInput,
  input: Input,
  options?: DecompressOptions,
): Promise<number> {
  return attempt(() => call(DECOMPRESS, into(target, input), input, options));
}

/** As {@link decompressInto}, but blocks the event loop. */
export function decompressIntoSync(
  target: BinaryInput,
  input: Input,
  options?: DecompressOptions,
): number {
  return callSync(DECOMPRESS, into(target, input), input, options);
}

/**
 * Compresses each input into a frame of its own, on all cores, and gives the frames in order. For
 * many small inputs it is quicker than a call for each. An error carries the `index` of its input.
 */
export function compressMany(inputs: Iterable<Input>, options?: CompressOptions): Promise<Bytes[]> {
  return callMany(COMPRESS, inputs, options);
}

/** As {@link compressMany}, but blocks the event loop. */
export function compressManySync(inputs: Iterable<Input>, options?: CompressOptions): Bytes[] {
  return callManySync(COMPRESS, inputs, options);
}

/**
 * Decompresses each input, on all cores, and gives the results in order. Limits apply to each input
 * by itself. An error carries the `index` of its input.
 */
export function decompressMany(
  inputs: Iterable<Input>,
  options?: DecompressOptions,
): Promise<Bytes[]> {
  return callMany(DECOMPRESS, inputs, options);
}

/** As {@link decompressMany}, but blocks the event loop. */
export function decompressManySync(inputs: Iterable<Input>, options?: DecompressOptions): Bytes[] {
  return callManySync(DECOMPRESS, inputs, options);
}
