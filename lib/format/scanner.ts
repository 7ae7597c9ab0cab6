import { BLOCK_HEADER_SIZE, CHECKSUM_SIZE, parseBlockHeader } from './block.js';
import { MAX_HEADER_SIZE, parseHeader, type FrameInfo, type NoHeader } from './header.js';

/** What `scan` stopped for. */
export const enum Found {
  /** The bytes ran out. */
  Nothing,
  Header,
  Block,
  FrameEnd,
}

/**
 * Finds where frames end by walking their block headers, over input that is cut anywhere. It decodes
 * nothing, so a frame that it passes may still be damaged.
 */
export class FrameScanner {
  found = Found.Nothing;
  /** Of the current or just ended frame. */
  header: FrameInfo | undefined;
  /** The most content that the current frame's blocks so far could hold. */
  contentBound = 0;
  /** Set for good on bytes that are no frame. All that follows is passed over. */
  lost: Exclude<NoHeader, 'short'> | undefined;

  #expects: 'header' | 'block' | 'end' = 'header';
  #toSkip = 0;
  /** The start of a frame or block header that was cut. */
  #carry: Uint8Array | undefined;

  constructor(readonly magicless = false) {}

  get betweenFrames(): boolean {
    return this.#expects === 'header' && !this.#carry && !this.lost;
  }

  /** Passes over as many as `limit` bytes that need not be seen, and says how many those were. */
  skip(limit: number): number {
    const skipped = Math.min(this.#toSkip, limit);
    this.#toSkip -= skipped;
    return skipped;
  }

  /** Reads on from `at` to the next thing found, and gives the position after it. */
  scan(bytes: Uint8Array, at: number): number {
    this.found = Found.Nothing;
    if (this.lost) return bytes.length;
    at += this.skip(bytes.length - at);
    if (this.#toSkip > 0) return at;
    if (this.#expects === 'end') {
      this.#expects = 'header';
      this.found = Found.FrameEnd;
      return at;
    }
    if (at === bytes.length) return at;

    const carry = this.#carry;
    const source = carry ? Buffer.concat([carry, bytes.subarray(at, at + MAX_HEADER_SIZE)]) : bytes;
    const start = carry ? 0 : at;
    const size =
      this.#expects === 'header' ? this.#header(source, start) : this.#block(source, start);
    if (size === 0) {
      this.#carry = this.lost ? undefined : Uint8Array.from(source.subarray(start));
      return bytes.length;
    }
    this.#carry = undefined;
    return at + size - (carry?.length ?? 0);
  }

  // These two give the size of what they read, or 0 if it is not all there.

  #header(bytes: Uint8Array, at: number): number {
    const header = parseHeader(bytes, at, this.magicless);
    if (typeof header === 'string') {
      if (header !== 'short') this.lost = header;
      return 0;
    }
    this.header = header;
    this.contentBound = 0;
    this.#expects = header.skippable ? 'end' : 'block';
    this.#toSkip = header.skippable ? (header.contentSize ?? 0) : 0;
    this.found = Found.Header;
    return header.headerSize;
  }

  #block(bytes: Uint8Array, at: number): number {
    if (at + BLOCK_HEADER_SIZE > bytes.length) return 0;
    const block = parseBlockHeader(bytes, at);
    if (!block) {
      this.lost = 'invalid';
      return 0;
    }
    this.contentBound += block.contentBound;
    this.#toSkip = block.size;
    if (block.isLast) {
      this.#expects = 'end';
      if (this.header?.hasChecksum) this.#toSkip += CHECKSUM_SIZE;
    }
    this.found = Found.Block;
    return BLOCK_HEADER_SIZE;
  }
}

/** Enough for 4 GiB in full blocks, and few enough not to hold up the event loop. */
const MAX_SURVEY_STEPS = 40_000;

export interface Survey {
  /** Of the content. */
  size: number;
  /** Skippable ones too. */
  frames: number;
}

/**
 * Undefined unless `input` is all whole frames that state sizes which their blocks could hold. Gives
 * up on a very large number of blocks.
 */
export function survey(input: Uint8Array, magicless: boolean): Survey | undefined {
  const scanner = new FrameScanner(magicless);
  const result = { size: 0, frames: 0 };
  for (let at = 0, steps = 0; steps < MAX_SURVEY_STEPS; steps++) {
    at = scanner.scan(input, at);
    const { found, header, contentBound } = scanner;
    if (found === Found.Nothing) return scanner.betweenFrames && header ? result : undefined;
    if (header?.contentSize === undefined) break;
    if (found !== Found.FrameEnd) continue;
    result.frames++;
    if (header.skippable) continue;
    if (header.contentSize > contentBound) break;
    result.size += header.contentSize;
  }
  return undefined;
}
