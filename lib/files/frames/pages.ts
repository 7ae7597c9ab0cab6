import { breathe } from '../../engine/loop/turn.js';
import { KiB } from '../../engine/memory/scratch.js';
import { throwIfAborted } from '../../errors.js';
import { MAX_HEADER_SIZE } from '../../format/header.js';
import { asBuffer } from '../../input.js';
import type { Archive } from '../../seekable/source.js';

const PAGE_SIZE = 256 * KiB;
const KEPT_PAGES = 16;

/** Part of an archive. `bytes` reach past `end`, so that a header which starts in it is whole. */
export interface Page {
  start: number;
  end: number;
  bytes: Buffer;
}

/** Serves many small looks into an archive from a few large reads. */
export class Pages {
  /** The least recently used first. */
  readonly #kept = new Map<number, Page>();

  constructor(
    readonly archive: Archive,
    readonly signal: AbortSignal | undefined,
  ) {}

  async at(position: number): Promise<Page> {
    await breathe();
    throwIfAborted(this.signal);
    const start = position - (position % PAGE_SIZE);
    const page = this.#kept.get(start) ?? (await this.#read(start));
    this.#kept.delete(start);
    this.#kept.set(start, page);
    const [oldest = start] = this.#kept.keys();
    if (this.#kept.size > KEPT_PAGES) this.#kept.delete(oldest);
    return page;
  }

  /** Enough for any header at `position`, or else all that is left. */
  async head(position: number): Promise<Buffer> {
    const { start, bytes } = await this.at(position);
    return bytes.subarray(position - start, position - start + MAX_HEADER_SIZE);
  }

  /** Where `pattern` next starts, or else `limit`. It is no longer than a header. */
  async find(pattern: Buffer, from: number, limit = this.archive.size): Promise<number> {
    while (from < limit) {
      const { start, end, bytes } = await this.at(from);
      const within = bytes.subarray(0, Math.min(end, limit) - start + pattern.length - 1);
      const found = within.indexOf(pattern, from - start);
      if (found >= 0) return start + found;
      from = end;
    }
    return limit;
  }

  async #read(start: number): Promise<Page> {
    const length = Math.min(PAGE_SIZE + MAX_HEADER_SIZE, this.archive.size - start);
    const bytes = length > 0 ? asBuffer(await this.archive.read(start, length)) : Buffer.alloc(0);
    return { start, end: start + PAGE_SIZE, bytes };
  }
}
