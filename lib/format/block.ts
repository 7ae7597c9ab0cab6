// Block headers, as RFC 8878 section 3.1.1.2 lays them out.
import { MAX_BLOCK_SIZE, readUint } from './header.js';

export const BLOCK_HEADER_SIZE = 3;
/** What follows the last block, in a frame that has a checksum. */
export const CHECKSUM_SIZE = 4;

export const enum BlockType {
  Raw,
  Rle,
  Compressed,
  Reserved,
}

export interface BlockHeader {
  type: BlockType;
  isLast: boolean;
  /** The bytes that follow the header. */
  size: number;
  /** The most content that they could hold. */
  contentBound: number;
}

/** Undefined if no block can start so. */
export function parseBlockHeader(bytes: Uint8Array, at: number): BlockHeader | undefined {
  const fields = readUint(bytes, at, BLOCK_HEADER_SIZE);
  const type: BlockType = (fields >> 1) & 3;
  const size = fields >> 3;
  if (type === BlockType.Reserved || size > MAX_BLOCK_SIZE) return undefined;
  return {
    type,
    isLast: (fields & 1) === 1,
    size: type === BlockType.Rle ? 1 : size,
    contentBound: type === BlockType.Compressed ? MAX_BLOCK_SIZE : size,
  };
}

export function rawBlockHeader(size: number, isLast: boolean): Buffer {
  const header = Buffer.alloc(BLOCK_HEADER_SIZE);
  header.writeUIntLE((size << 3) | +isLast, 0, BLOCK_HEADER_SIZE);
  return header;
}
