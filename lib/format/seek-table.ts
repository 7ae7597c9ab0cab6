// The table of zstd's seekable format: a last, skippable frame with an entry for each frame before it.
import { ZstdError } from '../errors.js';
import { SKIPPABLE_HEADER_SIZE, SKIPPABLE_MAGIC } from './header.js';

/** The most content that zstd's own writer puts in a frame. The format allows 4 GiB. */
export const MAX_SEEKABLE_FRAME = 2 ** 30;
export const FOOTER_SIZE = 9;
const MAX_FRAMES = 2 ** 27;
/** Of the skippable frame that holds a table. */
export const TABLE_VARIANT = 0xe;
/** What the entry of a skippable frame has. */
export const CHECKSUM_OF_NOTHING = 0x51d8e999;
const TABLE_MAGIC = SKIPPABLE_MAGIC + TABLE_VARIANT;
const FOOTER_MAGIC = 0x8f92eab1;
const HAS_CHECKSUMS = 0x80;
const RESERVED_BITS = 0x7c;

const entrySize = (checksums: boolean) => (checksums ? 12 : 8);

export interface SeekEntry {
  compressedSize: number;
  size: number;
  /** The low 32 bits of the content's XXH64, which is also how a checksummed frame ends. */
  checksum?: number;
}

export class SeekTableWriter {
  #table = Buffer.alloc(256);
  #count = 0;

  constructor(readonly checksums: boolean) {}

  add({ compressedSize, size, checksum = 0 }: SeekEntry): void {
    if (this.#count === MAX_FRAMES) {
      throw new RangeError(`A seek table holds at most ${MAX_FRAMES} frames. Raise "frameSize".`);
    }
    const at = this.#endOf(this.#count++);
    if (this.#endOf(this.#count) + FOOTER_SIZE > this.#table.length) {
      this.#table = Buffer.concat([this.#table], 2 * this.#table.length);
    }
    this.#table.writeUInt32LE(compressedSize, at);
    this.#table.writeUInt32LE(size, at + 4);
    if (this.checksums) this.#table.writeUInt32LE(checksum, at + 8);
  }

  /** The whole frame. */
  finish(): Buffer {
    const at = this.#endOf(this.#count);
    const frame = this.#table.subarray(0, at + FOOTER_SIZE);
    frame.writeUInt32LE(TABLE_MAGIC, 0);
    frame.writeUInt32LE(frame.length - SKIPPABLE_HEADER_SIZE, 4);
    frame.writeUInt32LE(this.#count, at);
    frame.writeUInt8(this.checksums ? HAS_CHECKSUMS : 0, at + 4);
    frame.writeUInt32LE(FOOTER_MAGIC, at + 5);
    return frame;
  }

  #endOf(entries: number): number {
    return SKIPPABLE_HEADER_SIZE + entries * entrySize(this.checksums);
  }
}

export function damagedTable(why: string): ZstdError {
  const cure = 'The frames may still be whole: decompress from the start, or use salvageFile.';
  return new ZstdError('ZSTD_CORRUPT', `The seek table is damaged: ${why}. ${cure}`);
}

/** From an archive's last bytes: the size of its table's frame, or undefined if it has none. */
export function tableSizeFrom(footer: Buffer, archiveSize: number): number | undefined {
  if (footer.length < FOOTER_SIZE || footer.readUInt32LE(5) !== FOOTER_MAGIC) return undefined;
  const count = footer.readUInt32LE(0);
  const descriptor = footer.readUInt8(4);
  if (descriptor & RESERVED_BITS) throw damagedTable('a reserved bit is set');
  const size = SKIPPABLE_HEADER_SIZE + count * entrySize(descriptor >= HAS_CHECKSUMS) + FOOTER_SIZE;
  if (count > MAX_FRAMES || size > archiveSize) {
    throw damagedTable(`it claims ${count} frames in ${archiveSize} bytes`);
  }
  return size;
}

/** `head` is the start of a frame, however short. */
export function startsLikeTable(head: Uint8Array): boolean {
  return head[0] === (TABLE_MAGIC & 0xff);
}

/** `start` is the first bytes of what the footer says is a table of `size` bytes. */
export function checkTableHeader(start: Buffer, size: number): void {
  const payload = size - SKIPPABLE_HEADER_SIZE;
  if (start.readUInt32LE(0) !== TABLE_MAGIC || start.readUInt32LE(4) !== payload) {
    throw damagedTable('its header and its footer disagree');
  }
}

export interface SeekFrame extends SeekEntry {
  /** Where the frame starts in the archive. */
  compressedOffset: number;
  /** Where its content starts in the whole content. */
  offset: number;
}

export class SeekTable {
  readonly count: number;
  /** Bytes that it does not account for, as when archives have been concatenated. */
  readonly uncovered: number;
  readonly #frame: Buffer;
  readonly #entrySize: number;
  /** Running totals: one more than there are frames. */
  readonly #offsets: Float64Array;
  readonly #compressedOffsets: Float64Array;

  /** `frame` is the archive's last `tableSizeFrom` bytes. */
  constructor(frame: Buffer, archiveSize: number) {
    if (tableSizeFrom(frame.subarray(-FOOTER_SIZE), archiveSize) !== frame.length) {
      throw damagedTable('it changed while it was read');
    }
    checkTableHeader(frame, frame.length);
    this.#frame = frame;
    this.count = frame.readUInt32LE(frame.length - FOOTER_SIZE);
    this.#entrySize = entrySize(frame.readUInt8(frame.length - 5) >= HAS_CHECKSUMS);
    this.#offsets = new Float64Array(this.count + 1);
    this.#compressedOffsets = new Float64Array(this.count + 1);

    let content = 0;
    let compressed = 0;
    for (let index = 0; index < this.count; index++) {
      const { size, compressedSize } = this.#entry(index);
      this.#offsets[index + 1] = content += size;
      this.#compressedOffsets[index + 1] = compressed += compressedSize;
    }
    this.uncovered = archiveSize - frame.length - compressed;
    if (this.uncovered < 0) throw damagedTable('its frames add up to more than the archive');
  }

  /** Of the whole content. */
  get size(): number {
    return this.#offsets[this.count] ?? 0;
  }

  /** Of all the frames together. */
  get compressedSize(): number {
    return this.#compressedOffsets[this.count] ?? 0;
  }

  get hasChecksums(): boolean {
    return this.#entrySize === entrySize(true);
  }

  frame(index: number): SeekFrame {
    return {
      offset: this.#offsets[index] ?? 0,
      compressedOffset: this.#compressedOffsets[index] ?? 0,
      ...this.#entry(index),
    };
  }

  /** The frame that holds the content's byte at `offset`, which is less than `size`. */
  indexAt(offset: number): number {
    return this.#lastUpTo(this.#offsets, offset);
  }

  /** The frame that holds the archive's byte at `position`, if any does. */
  frameAround(position: number): SeekFrame | undefined {
    if (position >= this.compressedSize) return undefined;
    return this.frame(this.#lastUpTo(this.#compressedOffsets, position));
  }

  #lastUpTo(starts: Float64Array, offset: number): number {
    let [low, high] = [0, this.count - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  #entry(index: number): SeekEntry {
    const at = SKIPPABLE_HEADER_SIZE + index * this.#entrySize;
    const entry: SeekEntry = {
      compressedSize: this.#frame.readUInt32LE(at),
      size: this.#frame.readUInt32LE(at + 4),
    };
    if (this.hasChecksums) entry.checksum = this.#frame.readUInt32LE(at + 8);
    return entry;
  }
}
