import type { Readable } from 'node:stream';
import { unlessAborted } from '../engine/loop/abort.js';
import { outputLimitError } from '../pipeline/faults.js';
import { releasePrefix } from '../engine/recipe.js';
import { allocate, MiB } from '../engine/memory/scratch.js';
import { breathe } from '../engine/loop/turn.js';
import { closedError, throwIfAborted, wrongValue, ZstdError } from '../errors.js';
import { damagedTable } from '../format/seek-table.js';
import type { Bytes } from '../input.js';
import {
  BUFFER_LIMITS,
  FILE_LIMITS,
  DECOMPRESS_RULES,
  decompressSettings,
  type DecompressOptions,
} from '../options/decompress.js';
import { checkInteger, checkOptions, integer, limit, rules, without } from '../options/rules.js';
import { FrameStore, readTable } from './frame-store.js';
import { RangeStream } from './range-stream.js';
import { openArchive, type SeekableSource } from './source.js';

/**
 * The options of {@link openSeekable}. `maxOutputSize` applies to each read and to each frame. Without
 * it, one read gives at most 2 GiB.
 */
export type SeekableOptions = Omit<DecompressOptions, 'onProgress' | 'legacy'>;

const RULES = without(DECOMPRESS_RULES, 'onProgress', 'legacy');
const RANGE_RULES = rules({ start: integer(0), end: limit });
/** The most that is copied without a look at the event loop. */
const SLICE = 1 * MiB;

/** Random access to the content of a seekable archive. Reads may overlap in time. */
export class SeekableReader implements AsyncDisposable {
  /** The size of the content, in bytes. */
  readonly size: number;
  /** How many frames the seek table lists. */
  readonly frames: number;
  readonly #store: FrameStore;
  readonly #maxRead: number;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(store: FrameStore, maxRead: number) {
    this.#store = store;
    this.#maxRead = maxRead;
    this.size = store.table.size;
    this.frames = store.table.count;
  }

  /**
   * Gives `length` bytes of the content from `offset` on, and fetches only the frames that hold them.
   * A range past the end gives fewer bytes, or none.
   */
  async read(offset: number, length: number): Promise<Bytes> {
    checkInteger(offset, 'offset', 0);
    limit(length, 'length');
    const { signal } = this.#store.settings;
    const size = Math.max(Math.min(length, this.size - offset), 0);
    if (size > this.#maxRead) throw outputLimitError(this.#maxRead, size);
    const fill = async () => {
      const result = allocate(size);
      let filled = 0;
      for await (const part of this.#parts(offset, offset + size, true)) {
        filled += part.copy(result, filled);
      }
      return result;
    };
    return unlessAborted(fill(), signal);
  }

  /**
   * Streams the content from `start` to `end`, both inclusive, as `fs.createReadStream` does. If it
   * meets a damaged frame, it fails after the content before that frame has been read.
   */
  createReadStream(range?: { start?: number; end?: number }): Readable {
    const { start = 0, end = Infinity } = checkOptions(range, RANGE_RULES);
    if (start > end) throw wrongValue('start', `at most end, which is ${end}`, start);
    return new RangeStream(this.#parts(start, end + 1, false), this.#store.settings.signal);
  }

  /** Closes the file if it was opened here. Unfinished reads fail with `ZSTD_STATE`. */
  close(): Promise<void> {
    this.#store.close();
    releasePrefix(this.#store.settings);
    return (this.#closed ??= this.#store.archive.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async *#parts(start: number, end: number, eager: boolean): AsyncGenerator<Buffer, void> {
    this.#checkOpen();
    try {
      for await (const content of this.#store.range(start, end, eager)) {
        for (let at = 0; at < content.length; at += SLICE) {
          await breathe();
          this.#checkOpen();
          yield content.subarray(at, at + SLICE);
        }
      }
    } catch (error) {
      this.#checkOpen(); // clearer than the error of reading a closed file
      throw error;
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('SeekableReader');
  }
}

/**
 * Opens an archive in zstd's seekable format, such as `seekable: true` writes. Only its table is read.
 * Close the reader when done.
 *
 * @example
 * await using reader = await openSeekable('disk.img.zst');
 * const sector = await reader.read(5_000_000_000, 4096);
 */
export async function openSeekable(
  source: SeekableSource,
  options?: SeekableOptions,
): Promise<SeekableReader> {
  const settings = decompressSettings(options, FILE_LIMITS, RULES);
  const maxRead = options?.maxOutputSize ?? BUFFER_LIMITS.maxOutputSize;
  let archive;
  try {
    throwIfAborted(settings.signal);
    archive = await openArchive(source);
    const table = await unlessAborted(readTable(archive), settings.signal);
    if (!table) {
      throw new ZstdError(
        'ZSTD_CORRUPT',
        'There is no seek table at the end: this is not a seekable archive, or it is cut or ' +
          'damaged. Write one with seekable: true, or decompress this from the start.',
      );
    }
    if (table.uncovered > 0) throw damagedTable(`it leaves out ${table.uncovered} bytes`);
    return new SeekableReader(new FrameStore(archive, table, settings), maxRead);
  } catch (error) {
    releasePrefix(settings);
    await archive?.close();
    throw error;
  }
}
