// Where a frame in a file ends, by its headers alone. Unlike `FrameScanner`, which follows a stream,
// this starts anywhere, and says where a frame that is not whole stops.
import { KiB } from '../../engine/memory/scratch.js';
import type { ZstdError } from '../../errors.js';
import { BLOCK_HEADER_SIZE, CHECKSUM_SIZE, parseBlockHeader } from '../../format/block.js';
import { parseHeader, type FrameInfo } from '../../format/header.js';
import { truncatedError, unreadableError } from '../../pipeline/faults.js';
import type { Archive } from '../../seekable/source.js';
import { Pages } from './pages.js';

/** `'cut'` by the end of the file, or `'broken'` by bytes that are no header. */
type State = 'whole' | 'cut' | 'broken';

/** Blocks that follow one another. */
export interface Chain {
  state: State;
  /** Of the last block that is all there. */
  end: number;
}

/** What lies at a position. Even a whole frame may be damaged inside. */
export interface Frame {
  state: State;
  start: number;
  /** As far as its headers lead. */
  end: number;
  header?: FrameInfo;
  blocks?: Chain;
}

const MARK_DISTANCE = 4 * KiB;
const MOST_MARKS = 2 ** 20;

export class FrameWalker {
  readonly pages: Pages;
  readonly size: number;
  /** Where the chains through some block headers lead. */
  #marks: Map<number, Chain> | undefined;

  constructor(
    archive: Archive,
    signal: AbortSignal | undefined,
    readonly magicless = false,
  ) {
    this.pages = new Pages(archive, signal);
    this.size = archive.size;
  }

  /** From now on, a chain that joins one that has been walked is not walked again. */
  remember(): void {
    this.#marks ??= new Map();
  }

  async frameAt(start: number): Promise<Frame> {
    const header = parseHeader(await this.pages.head(start), 0, this.magicless);
    if (header === 'short') return { state: 'cut', start, end: this.size };
    if (typeof header === 'string') return { state: 'broken', start, end: start };

    const body = start + header.headerSize;
    const blocks = header.skippable ? undefined : await this.chainAt(body);
    if (blocks?.state === 'broken') {
      return { state: 'broken', start, end: blocks.end, header, blocks };
    }
    const end = blocks
      ? blocks.end + (header.hasChecksum ? CHECKSUM_SIZE : 0)
      : body + (header.contentSize ?? 0);
    return blocks?.state === 'cut' || end > this.size
      ? { state: 'cut', start, end: this.size, header, blocks }
      : { state: 'whole', start, end, header, blocks };
  }

  /** Whether a frame seems to start at `position`, or the file ends there. */
  async isBoundary(position: number): Promise<boolean> {
    if (position >= this.size) return position === this.size;
    return parseHeader(await this.pages.head(position), 0, this.magicless) !== 'foreign';
  }

  /** Why `frame` is not whole. */
  async errorFor({ state, start }: Frame): Promise<ZstdError> {
    if (state === 'cut') return truncatedError(this.size, start);
    return unreadableError(await this.pages.head(start), start);
  }

  async chainAt(start: number): Promise<Chain> {
    const passed: number[] = [];
    const chain = await this.#follow(start, passed);
    if (this.#marks && this.#marks.size > MOST_MARKS) this.#marks.clear();
    for (const mark of passed) this.#marks?.set(mark, chain);
    return chain;
  }

  /** Chains that have joined enter each stretch of `MARK_DISTANCE` at the same header: a mark. */
  async #follow(at: number, passed: number[]): Promise<Chain> {
    const { size } = this;
    const marks = this.#marks;
    let page = await this.pages.at(at);
    while (at + BLOCK_HEADER_SIZE <= size) {
      if (at >= page.end) page = await this.pages.at(at);
      const block = parseBlockHeader(page.bytes, at - page.start);
      if (!block) return { state: 'broken', end: at };
      const next = at + BLOCK_HEADER_SIZE + block.size;
      if (next > size) break;
      if (block.isLast) return { state: 'whole', end: next };
      if (marks && next - (next % MARK_DISTANCE) > at) {
        const known = marks.get(next);
        if (known) return known;
        passed.push(next);
      }
      at = next;
    }
    return { state: 'cut', end: at };
  }
}
