// Frame headers, as RFC 8878 section 3.1 lays them out.

/** What a frame's header says. */
export interface FrameInfo {
  /** The size of the content, if stated. For a skippable frame, that of its payload. */
  contentSize?: number;
  /** How many bytes of earlier content a decoder must keep. */
  windowSize: number;
  /** 0 if the frame names no dictionary. */
  dictionaryId: number;
  /** Whether the frame ends with a checksum of its content. */
  hasChecksum: boolean;
  /** In bytes, with the magic number. */
  headerSize: number;
  /** Whether decoders pass over this frame, which holds metadata and no content. */
  skippable: boolean;
  /** Only for a skippable frame: which of the 16 kinds it is, from 0 to 15. */
  variant?: number;
}

export const MAX_HEADER_SIZE = 18;
export const MAX_BLOCK_SIZE = 128 * 1024;
export const SKIPPABLE_MAGIC = 0x184d2a50;
export const SKIPPABLE_HEADER_SIZE = 8;
const MAGIC = 0xfd2fb528;
export const MAGIC_SIZE = 4;
export const MAGIC_BYTES: Buffer = Buffer.from(Uint32Array.of(MAGIC).buffer);

/** Little-endian. Inexact past 2 ** 53, where no size is of use anyway. */
export function readUint(bytes: Uint8Array, at: number, size: number): number {
  let value = 0;
  for (let i = at + size - 1; i >= at; i--) value = value * 256 + (bytes[i] ?? 0);
  return value;
}

/** Why there is no header: too few bytes so far, no magic number, or a reserved bit. */
export type NoHeader = 'short' | 'foreign' | 'invalid';

export function parseHeader(
  bytes: Uint8Array,
  at: number,
  magicless: boolean,
): FrameInfo | NoHeader {
  const available = bytes.length - at;
  if (magicless) return parseDescribed(bytes, at, 0);

  const seen = Math.min(available, MAGIC_SIZE);
  const start = readUint(bytes, at, seen);
  const mask = seen === MAGIC_SIZE ? -1 : (1 << (8 * seen)) - 1;
  if (((start ^ MAGIC) & mask) === 0) return parseDescribed(bytes, at, MAGIC_SIZE);
  if (((start ^ SKIPPABLE_MAGIC) & mask & ~0xf) !== 0) return 'foreign';
  if (available < SKIPPABLE_HEADER_SIZE) return 'short';
  return {
    contentSize: readUint(bytes, at + MAGIC_SIZE, 4),
    windowSize: 0,
    dictionaryId: 0,
    hasChecksum: false,
    headerSize: SKIPPABLE_HEADER_SIZE,
    skippable: true,
    variant: start & 0xf,
  };
}

/** How many bytes at the end of the header state the size of the content. */
function sizeFieldOf(descriptor: number): number {
  return descriptor >> 6 === 0 ? (descriptor >> 5) & 1 : 1 << (descriptor >> 6);
}

function parseDescribed(bytes: Uint8Array, at: number, magicSize: number): FrameInfo | NoHeader {
  const descriptor = bytes[at + magicSize];
  if (descriptor === undefined) return 'short';
  const singleSegment = (descriptor & 0x20) !== 0;
  const idSize = (1 << (descriptor & 3)) >> 1;
  const sizeSize = sizeFieldOf(descriptor);
  const idAt = at + magicSize + (singleSegment ? 1 : 2);
  const headerSize = idAt + idSize + sizeSize - at;
  if (at + headerSize > bytes.length) return 'short';
  if (descriptor & 0x08) return 'invalid';

  const contentSize = readUint(bytes, idAt + idSize, sizeSize) + (sizeSize === 2 ? 256 : 0);
  const window = bytes[idAt - 1] ?? 0;
  const info: FrameInfo = {
    windowSize: singleSegment ? contentSize : 2 ** (7 + (window >> 3)) * (8 + (window & 7)),
    dictionaryId: readUint(bytes, idAt, idSize),
    hasChecksum: (descriptor & 0x04) !== 0,
    headerSize,
    skippable: false,
  };
  if (sizeSize > 0) info.contentSize = contentSize;
  return info;
}

/** A copy of `header`, which states a larger size, that states `size`. It may be 2 bytes longer. */
export function withContentSize(header: Uint8Array, size: number): Buffer {
  const descriptor = header[MAGIC_SIZE] ?? 0;
  const oldField = sizeFieldOf(descriptor);
  // A field of 2 bytes counts from 256.
  const field = oldField === 2 && size < 256 ? 4 : oldField;
  const value = Buffer.alloc(8);
  value.writeBigUInt64LE(BigInt(field === 2 ? size - 256 : size));
  const result = Buffer.concat([header.subarray(0, -oldField), value.subarray(0, field)]);
  if (field !== oldField) result[MAGIC_SIZE] = (descriptor & 0x3f) | 0x80;
  return result;
}

/** ZSTD_compressBound: the most that one frame of `size` bytes can take. */
export function frameBound(size: number): number {
  const margin = size < MAX_BLOCK_SIZE ? (MAX_BLOCK_SIZE - size) >> 11 : 0;
  return size + Math.floor(size / 256) + margin;
}
