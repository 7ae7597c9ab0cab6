import { DECOMPRESS } from '../buffers/directions.js';
import { callWith, NEW_BUFFER } from '../buffers/single.js';
import { unlessAborted } from '../engine/loop/abort.js';
import { outputLimitError } from '../pipeline/faults.js';
import { privateCopy } from '../engine/memory/results.js';
import { MiB } from '../engine/memory/scratch.js';
import { throwIfAborted, ZstdError } from '../errors.js';
import { SKIPPABLE_HEADER_SIZE } from '../format/header.js';
import {
  checkTableHeader,
  FOOTER_SIZE,
  SeekTable,
  tableSizeFrom,
  type SeekFrame,
} from '../format/seek-table.js';
import { asBuffer } from '../input.js';
import { concurrencyOf } from '../options/common.js';
import type { DecompressSettings } from '../options/decompress.js';
import { misfitError, placed, TableChecksum } from './checks.js';
import { isLarge, LargeFrames } from './large-frames.js';
import type { Archive } from './source.js';

const CACHE_BYTES = 32 * MiB;
const CACHE_FRAMES = 1024;
/** Neighbouring frames are fetched together, up to this much. */
const FETCH_BYTES = 1 * MiB;
/** The content that a long read has under way, for each core. */
const AHEAD_BYTES = 8 * MiB;
const AHEAD_FRAMES = 256;

/** Undefined if the archive does not end in a table. */
export async function readTable(archive: Archive): Promise<SeekTable | undefined> {
  const { size } = archive;
  if (size < FOOTER_SIZE) return undefined;
  const tableSize = tableSizeFrom(
    asBuffer(await archive.read(size - FOOTER_SIZE, FOOTER_SIZE)),
    size,
  );
  if (tableSize === undefined) return undefined;
  const start = size - tableSize;
  // A large table is only a claim until its header agrees.
  if (tableSize > FETCH_BYTES) {
    checkTableHeader(asBuffer(await archive.read(start, SKIPPABLE_HEADER_SIZE)), tableSize);
  }
  return new SeekTable(Buffer.from(await archive.read(start, tableSize)), size);
}

/** Undefined unless it is sound and covers all of the archive, whose frames may be whole even so. */
export async function usableTable(archive: Archive): Promise<SeekTable | undefined> {
  const table = await readTable(archive).catch((error: unknown) => {
    if (!(error instanceof ZstdError)) throw error;
  });
  return table?.uncovered === 0 ? table : undefined;
}

/** Fetches, decodes, verifies and caches the frames of a seekable archive. */
export class FrameStore {
  /** The least recently used first. Frames under way are here too, so readers share them. */
  readonly #cache = new Map<number, Promise<Buffer>>();
  #cachedBytes = 0;
  readonly #closing = new AbortController();
  readonly #large: LargeFrames;

  constructor(
    readonly archive: Archive,
    readonly table: SeekTable,
    readonly settings: DecompressSettings,
  ) {
    this.#large = new LargeFrames(archive, settings, this.#closing.signal);
  }

  /**
   * The content from `start` up to `end`, in parts that are lent until the next is asked for.
   * Unless `eager`, it reads only as far ahead as it has already come.
   */
  async *range(start: number, end: number, eager: boolean): AsyncGenerator<Buffer, void> {
    end = Math.min(end, this.table.size);
    if (start >= end) return;
    const most = AHEAD_BYTES * concurrencyOf(this.settings);
    const last = this.table.indexAt(end - 1);
    const ahead: Promise<Buffer>[] = [];
    for (let index = this.table.indexAt(start); index <= last; index++) {
      throwIfAborted(this.settings.signal);
      const frame = this.table.frame(index);
      if (isLarge(frame)) {
        this.#checkSize(frame);
        yield* this.#large.range(frame, start, end);
        continue;
      }
      const { offset } = frame;
      const span = eager ? most : Math.min(Math.max(offset - start, 0), most);
      const reach = this.table.indexAt(Math.min(offset + span, end - 1));
      const wanted = Math.min(Math.max(reach - index, 0) + 1, AHEAD_FRAMES);
      if (ahead.length <= wanted / 2)
        ahead.push(...this.#get(index + ahead.length, index + wanted));
      const content = await unlessAborted(Promise.resolve(ahead.shift()), this.#closing.signal);
      if (content?.length) yield content.subarray(Math.max(start - offset, 0), end - offset);
    }
  }

  /** Ranges that wait for a fetch fail at once. */
  close(): void {
    this.#closing.abort();
    this.#large.close();
    this.#cache.clear();
    this.#cachedBytes = 0;
  }

  /** The frames from `first` up to `end`, or up to a large one. */
  #get(first: number, end: number): Promise<Buffer>[] {
    const contents: Promise<Buffer>[] = [];
    while (first + contents.length < end) {
      const index = first + contents.length;
      if (isLarge(this.table.frame(index))) break;
      const cached = this.#cache.get(index);
      contents.push(...(cached ? [cached] : this.#fetch(index, end)));
    }
    contents.forEach((content, i) => this.#remember(first + i, content));
    return contents;
  }

  /** The frame `first`, and as many after it as fit in one fetch and are not cached. */
  #fetch(first: number, end: number): Promise<Buffer>[] {
    const frames = [this.table.frame(first)];
    const start = frames[0]?.compressedOffset ?? 0;
    let length = frames[0]?.compressedSize ?? 0;
    for (let index = first + 1; index < end && !this.#cache.has(index); index++) {
      const frame = this.table.frame(index);
      if (length + frame.compressedSize > FETCH_BYTES || isLarge(frame)) break;
      frames.push(frame);
      length += frame.compressedSize;
    }
    const fetched = this.archive.read(start, length);
    return frames.map(async (frame) => {
      const at = frame.compressedOffset - start;
      return this.#decode((await fetched).subarray(at, at + frame.compressedSize), frame);
    });
  }

  #checkSize({ size }: SeekFrame): void {
    const { maxOutputSize } = this.settings;
    if (size > maxOutputSize) throw outputLimitError(maxOutputSize, size);
  }

  async #decode(bytes: Uint8Array, frame: SeekFrame): Promise<Buffer> {
    this.#checkSize(frame);
    const checksum = TableChecksum.of(frame, this.settings, bytes, bytes);
    const settings = { ...this.settings, maxOutputSize: frame.size, onProgress: undefined };
    const result = await callWith(DECOMPRESS, NEW_BUFFER, bytes, settings).catch(
      (error: unknown) => {
        throw placed(error, frame);
      },
    );
    const content = result.length === result.buffer.byteLength ? result : privateCopy(result);
    if (content.length !== frame.size) throw misfitError(frame);
    await checksum?.add(content);
    checksum?.verify();
    return content;
  }

  #remember(index: number, content: Promise<Buffer>): void {
    if (this.#cache.get(index) !== content) {
      // A fetch that failed may work next time.
      content.catch(() => this.#cache.get(index) === content && this.#forget(index));
    }
    this.#forget(index);
    this.#cache.set(index, content);
    this.#cachedBytes += this.table.frame(index).size;
    for (const oldest of this.#cache.keys()) {
      const fits = this.#cachedBytes <= CACHE_BYTES && this.#cache.size <= CACHE_FRAMES;
      if (fits || oldest === index) break;
      this.#forget(oldest);
    }
  }

  #forget(index: number): void {
    if (this.#cache.delete(index)) this.#cachedBytes -= this.table.frame(index).size;
  }
}
