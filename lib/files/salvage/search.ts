// Finds the first frame after damage, where no seek table tells.
//
// A magic number proves nothing, so each find is decoded. Even that is not enough: content that
// does not compress is stored as it is, so an archive of .zst files has sound frames inside its
// blocks. Those are told by the block around them or, failing that, by the size of their neighbours.
import {
  BLOCK_HEADER_SIZE,
  BlockType,
  CHECKSUM_SIZE,
  parseBlockHeader,
} from '../../format/block.js';
import { frameBound, MAGIC_BYTES, MAX_BLOCK_SIZE, MAX_HEADER_SIZE } from '../../format/header.js';
import type { Frame, FrameWalker } from '../frames/walker.js';

/** Whole frames that follow one another. */
interface Run {
  start: number;
  end: number;
  frames: number;
  /** Other bytes follow it, and it is short enough to lie inside a block. */
  isLoose: boolean;
}

/** A line end between two frames leaves no doubt about the first. */
const MOST_STRAY = 3;
/** Frames that have nothing to check them by are believed if this many follow one another. */
const CONVINCING_RUN = 3;
/** Each byte is decoded in vain about this often at most, which keeps the time linear. */
const MOST_OVERLAPS = 4;
/** Smaller frames can be of one size by chance. */
const LEAST_REGULAR_SIZE = 1024;
const MOST_LOOKED_AHEAD = 8;

export class FrameSearch {
  /** The ends of the finds that were refused, and that reach past the latest one. */
  #refused: number[] = [];

  constructor(
    readonly walker: FrameWalker,
    readonly isSound: (frame: Frame) => Promise<boolean>,
  ) {}

  /**
   * Where the next frame starts, or else the file ends. That frame may be damaged too. `sizeBefore`
   * is that of the content of the last whole frame.
   */
  async after(damaged: Frame, sizeBefore?: number): Promise<number> {
    const { walker } = this;
    walker.remember();
    const hasEnd = damaged.blocks !== undefined && damaged.state !== 'cut';
    const endsWell = hasEnd && (await walker.isBoundary(damaged.end));
    const limit = endsWell ? damaged.end : walker.size;
    // Blocks that start before this are known not to reach what is still to be found.
    let searched = damaged.start;
    for (let at = damaged.start + 1; (at = await this.#nextMagic(at, limit)) < limit;) {
      const run = await this.#soundRunAt(at);
      if (!run) {
        at++;
        continue;
      }
      // The headers of a frame that was cut lead on over those after it, which then go further.
      const isCovered = run.end < damaged.end && (endsWell || run.isLoose);
      if (!isCovered) {
        const blockEnd = run.isLoose ? await this.#blockAround(run, damaged, searched) : undefined;
        if (blockEnd === undefined) {
          return (run.isLoose && (await this.#nextRegular(run, damaged, sizeBefore))) || at;
        }
        run.end = searched = blockEnd;
      }
      at = run.end;
    }
    return limit;
  }

  #nextMagic(from: number, limit?: number): Promise<number> {
    return this.walker.pages.find(MAGIC_BYTES, from, limit);
  }

  /** Undefined unless its first frame decodes, and is more than chance would make. */
  async #soundRunAt(start: number): Promise<Run | undefined> {
    const frame = await this.walker.frameAt(start);
    if (frame.state !== 'whole') return undefined;
    // Finds with no magic number inside them cannot overlap, so these are always tried.
    this.#refused = this.#refused.filter((end) => end > start);
    const isCrowded = this.#refused.length >= MOST_OVERLAPS;
    if (isCrowded && (await this.#nextMagic(start + 1, frame.end)) < frame.end) return undefined;

    if (await this.isSound(frame)) {
      const run = await this.#runFrom(frame);
      const isLong = run.frames >= CONVINCING_RUN || run.end === this.walker.size;
      if (isLong || (await this.#provesItself(frame))) return run;
    }
    this.#refused.push(frame.end);
    return undefined;
  }

  /** Any bytes decode as a raw block, but they seldom match a checksum or a stated size. */
  async #provesItself({ start, header }: Frame): Promise<boolean> {
    if (header?.hasChecksum || header?.contentSize) return true;
    const head = await this.walker.pages.head(start + (header?.headerSize ?? 0));
    return parseBlockHeader(head, 0)?.type === BlockType.Compressed;
  }

  async #runFrom({ start, end }: Frame): Promise<Run> {
    let frames = 1;
    for (; end - start <= MAX_BLOCK_SIZE; frames++) {
      const next = await this.walker.frameAt(end);
      if (next.state !== 'whole') break;
      end = next.end;
    }
    let isLoose = end - start <= MAX_BLOCK_SIZE;
    for (let stray = 0; isLoose && stray <= MOST_STRAY; stray++) {
      isLoose = !(await this.walker.isBoundary(end + stray));
    }
    return { start, end, frames, isLoose };
  }

  /** In an archive whose frames are all of one size, the next such, if `run` lies in the last. */
  async #nextRegular(run: Run, damaged: Frame, sizeBefore: number | undefined) {
    const { walker } = this;
    const inner = (await walker.frameAt(run.start)).header?.contentSize;
    for (let at = run.end, tries = 0; tries < MOST_LOOKED_AHEAD; at++, tries++) {
      at = await this.#nextMagic(at);
      const { state, end, header } = await walker.frameAt(at);
      const size = header?.contentSize ?? 0;
      if (state !== 'whole' || size < LEAST_REGULAR_SIZE || size === inner) continue;
      const isUsual =
        size === sizeBefore || size === (await walker.frameAt(end)).header?.contentSize;
      if (isUsual) return at - damaged.start <= frameBound(size) ? at : undefined;
    }
    return undefined;
  }

  /** The end of a block that holds `run`, past where the headers of `damaged` could be followed. */
  async #blockAround(run: Run, damaged: Frame, searched: number): Promise<number | undefined> {
    const { walker } = this;
    const from = Math.max(run.end - MAX_BLOCK_SIZE - BLOCK_HEADER_SIZE, searched);
    const before = await walker.pages.archive.read(from, run.start - from);
    const next = await this.#nextMagic(run.end);
    for (let i = 0; i + BLOCK_HEADER_SIZE <= before.length; i++) {
      const block = parseBlockHeader(before, i);
      const at = from + i;
      const end = at + BLOCK_HEADER_SIZE + (block?.size ?? 0);
      if (!block || end < run.end) continue;
      if (block.type !== BlockType.Raw && at > damaged.start + MAX_HEADER_SIZE) continue;
      // One position in a hundred passes for such a header, so the rest of its frame must fit too.
      const chain = await walker.chainAt(at);
      const isFull = block.size === MAX_BLOCK_SIZE && chain.end > end;
      const endsAtNext = chain.end === next || chain.end + CHECKSUM_SIZE === next;
      if (isFull || (chain.state === 'whole' && endsAtNext)) return end;
    }
    return undefined;
  }
}
