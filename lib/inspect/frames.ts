import { types } from 'node:util';
import { corruptError, truncatedError, unreadableError } from '../pipeline/faults.js';
import { allocate } from '../engine/memory/scratch.js';
import {
  MAX_HEADER_SIZE,
  parseHeader,
  SKIPPABLE_HEADER_SIZE,
  SKIPPABLE_MAGIC,
  type FrameInfo,
} from '../format/header.js';
import { Found, FrameScanner } from '../format/scanner.js';
import { asBuffer, inputBytes, type Bytes, type Input } from '../input.js';
import { decompressParameters, type DecompressParams } from '../options/parameters.js';
import { checkedOnUse, checkInteger, checkOptions, limit, rules } from '../options/rules.js';

/** The options of {@link frameInfo}. */
export interface InspectOptions {
  /** Pass `{ format: 'magicless' }` for frames that were written without a magic number. */
  params?: DecompressParams;
}

/** The options of {@link listFrames}. */
export interface ListFramesOptions extends InspectOptions {
  /** Stop after this many frames, whatever follows them. Skippable frames count. */
  limit?: number;
}

/** A frame's header, and its place in the input. */
export interface ListedFrame extends FrameInfo {
  /** Where the frame starts in the input. */
  offset: number;
  /** The bytes that it takes there, with its header and checksum. */
  compressedSize: number;
  /** Only for a skippable frame: what it carries. It is a view of the input, unless that is shared. */
  payload?: Bytes;
}

const RULES = rules({ params: checkedOnUse });
const LIST_RULES = rules(RULES, { limit });

function isMagicless({ params }: InspectOptions): boolean {
  return Boolean(decompressParameters.parse(params).format);
}

function unreadable(bytes: Uint8Array, offset: number, magicless: boolean): Error {
  if (magicless) return corruptError('an invalid frame or block header', offset);
  return unreadableError(Buffer.from(bytes.subarray(offset, offset + MAX_HEADER_SIZE)), offset);
}

/**
 * Reads the header of the first frame: its content size if stated, its window and the dictionary that
 * it needs. The first 18 bytes are always enough. Throws a `ZstdError` if no frame starts there.
 */
export function frameInfo(input: Input, options?: InspectOptions): FrameInfo {
  const magicless = isMagicless(checkOptions(options, RULES));
  const bytes = inputBytes(input);
  const header = parseHeader(bytes, 0, magicless);
  if (header === 'short') throw truncatedError(bytes.length, 0);
  if (typeof header === 'string') throw unreadable(bytes, 0, magicless);
  return header;
}

/**
 * Lists every frame, skippable ones too. It walks the blocks but decodes nothing, so a listed frame
 * may still be damaged. Throws a `ZstdError` if the input is cut short or holds other bytes.
 *
 * @example
 * // Where the first frame ends, when other data follows it
 * const end = listFrames(bytes, { limit: 1 })[0].compressedSize;
 */
export function listFrames(input: Input, given?: ListFramesOptions): ListedFrame[] {
  const options = checkOptions(given, LIST_RULES);
  const { limit = Infinity } = options;
  const scanner = new FrameScanner(isMagicless(options));
  const bytes = inputBytes(input);
  const frames: ListedFrame[] = [];
  let [offset, at] = [0, 0];
  do {
    if (frames.length === limit) return frames;
    at = scanner.scan(bytes, at);
    if (scanner.found !== Found.FrameEnd || !scanner.header) continue;
    // Not a spread: V8 gives each such copy a shape of its own, at five times the memory.
    const frame: ListedFrame = Object.assign(scanner.header, {
      offset,
      compressedSize: at - offset,
    });
    if (frame.skippable) frame.payload = unshared(bytes.subarray(offset + frame.headerSize, at));
    frames.push(frame);
    offset = at;
  } while (scanner.found !== Found.Nothing);
  if (scanner.lost) throw unreadable(bytes, offset, scanner.magicless);
  if (!scanner.betweenFrames || at === 0) throw truncatedError(at, offset);
  return frames;
}

function unshared(bytes: Uint8Array): Bytes {
  return asBuffer(types.isSharedArrayBuffer(bytes.buffer) ? bytes.slice() : bytes) as Bytes;
}

/**
 * Wraps your own metadata in a frame that decoders pass over. Put it before, between or after other
 * frames, and read it back with {@link listFrames}. `variant`, from 0 to 15, tells kinds apart.
 */
export function skippableFrame(payload: Input, variant = 0): Bytes {
  const bytes = inputBytes(payload, 'payload');
  checkInteger(variant, 'variant', 0, 15);
  checkInteger(bytes.length, 'payload.byteLength', 0, 2 ** 32 - 1);
  const frame = allocate(SKIPPABLE_HEADER_SIZE + bytes.length);
  frame.writeUInt32LE(SKIPPABLE_MAGIC + variant, 0);
  frame.writeUInt32LE(bytes.length, 4);
  frame.set(bytes, SKIPPABLE_HEADER_SIZE);
  return frame;
}
