import type { PathLike } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { releasePrefix } from '../engine/recipe.js';
import { attempt } from '../engine/loop/runner.js';
import { after } from '../engine/loop/timers.js';
import { closedError, throwIfAborted, wrongType, ZstdError } from '../errors.js';
import { inputBytes, type Bytes, type Input } from '../input.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  type AdaptiveCompressOptions,
} from '../options/compress.js';
import { decompressSettings, FILE_LIMITS, type DecompressOptions } from '../options/decompress.js';
import { checkInteger, integer, limit, oneOf, rules } from '../options/rules.js';
import { ignore } from '../fs/calls.js';
import { isFileHandle } from '../fs/handles.js';
import { lineSettings, type LinesOptions } from './lines/splitter.js';
import { isPath } from '../fs/paths.js';
import { openFile, type Opened } from './opened.js';
import { ReadSide } from './read-side.js';
import { startWriting } from './writing/index.js';
import { WriteSide } from './writing/write-side.js';

/** The options of {@link open} in the modes that write. */
export interface WriteFileOptions extends AdaptiveCompressOptions {
  /** Flush this many milliseconds after the first write that has not been flushed. */
  flushInterval?: number;
}

const WRITE_RULES = rules(ADAPTIVE_COMPRESS_RULES, { flushInterval: integer(0, 2 ** 31 - 1) });

/**
 * A compressed file that is read or written as if it were its content. {@link open} makes one. Calls
 * run in the order in which they were made, so you need not await each.
 */
export class ZstdFile implements AsyncDisposable {
  readonly #side: ReadSide | WriteSide;
  readonly #release: () => Promise<void>;
  readonly #flushInterval: number | undefined;
  #cancelTimer: (() => void) | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #unfinished = 0;
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(side: ReadSide | WriteSide, release: () => Promise<void>, flushInterval?: number) {
    this.#side = side;
    this.#release = release;
    this.#flushInterval = flushInterval;
  }

  /** In the content: where the next read starts, or how much has been written. */
  get position(): number {
    return this.#side.position;
  }

  /**
   * Gives the next `length` bytes or, by default, all the rest. It gives fewer than `length` only at
   * the end, or just before damage, which the next read or `close` then reports.
   */
  read(length = Infinity): Promise<Bytes> {
    return attempt(() => {
      limit(length, 'length');
      const side = this.#reading;
      const read = () => side.read(length);
      if (length === Infinity) return this.#inOrder(read);
      return this.#inOrder(() => side.lines.cursor.upToDamage(side.position, read));
    });
  }

  /**
   * Moves to `position`, or to the end if that is past it, and gives the new position. It jumps with
   * a seek table; without one it decodes its way there, from the start if it has to go back.
   */
  seek(position: number): Promise<number> {
    return attempt(() => {
      checkInteger(position, 'position', 0);
      const side = this.#reading;
      return this.#inOrder(() => side.seek(position).then(() => side.position));
    });
  }

  /**
   * Iterates over the lines from the position on, without their line ends. Leaving the loop early
   * keeps the file open, at the start of the next line. Invalid text is `ZSTD_CORRUPT`, and calling
   * this again goes on with the line after it.
   */
  lines(options?: LinesOptions): AsyncIterableIterator<string> {
    const settings = lineSettings(options);
    const side = this.#reading;
    const load = async (): Promise<IteratorResult<string, undefined>> => {
      let value = side.lines.take(settings);
      if (value === undefined && (await side.lines.load(settings))) value = side.lines.take();
      return value === undefined ? { done: true, value } : { done: false, value };
    };
    // Not a generator, which would cost several promises for each line.
    return {
      [Symbol.asyncIterator]() {
        return this;
      },
      next: () => {
        const idle = this.#unfinished === 0 && !this.#closed;
        const value = idle ? side.lines.take(settings) : undefined;
        return value === undefined ? this.#inOrder(load) : Promise.resolve({ done: false, value });
      },
    };
  }

  /** Compresses all of `input` onto the end of the file, and gives its size in bytes. */
  write(input: Input): Promise<number> {
    return attempt(() => {
      const bytes = inputBytes(input);
      const { length } = bytes;
      const side = this.#writing;
      if (this.#flushInterval !== undefined && !this.#closed) {
        // If that flush fails, so does every later call.
        this.#cancelTimer ??= after(this.#flushInterval, () => void this.flush().catch(ignore));
      }
      return this.#inOrder(() => side.write(bytes, length).then(() => length));
    });
  }

  /** Puts all written so far into the file, where a reader can decode it and a kill cannot lose it. */
  flush(): Promise<void> {
    return attempt(() => {
      const side = this.#writing;
      this.#stopTimer();
      return this.#inOrder(() => side.flush());
    });
  }

  /** Ends the frame being written, after the queued calls. A lent FileHandle stays open. */
  close(): Promise<void> {
    this.#stopTimer();
    const side = this.#side;
    const close = async () => {
      await side.close();
      if (side instanceof ReadSide) side.lines.cursor.throwWithheld();
    };
    return (this.#closed ??= this.#last.then(close).finally(this.#release));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #reading(): ReadSide {
    if (this.#side instanceof ReadSide) return this.#side;
    throw new ZstdError(
      'ZSTD_STATE',
      "This file is open for writing. Open it in mode 'r' to read.",
    );
  }

  get #writing(): WriteSide {
    if (this.#side instanceof WriteSide) return this.#side;
    const cure = "Open it in mode 'w', 'a' or 'x' to write.";
    throw new ZstdError('ZSTD_STATE', `This file is open for reading. ${cure}`);
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  async #inOrder<T>(work: () => Promise<T>): Promise<T> {
    if (this.#closed) throw closedError('file');
    this.#unfinished++;
    const result = this.#last.then(() => {
      if (this.#side instanceof ReadSide) throwIfAborted(this.#side.settings.signal);
      return work();
    });
    this.#last = result.catch(() => undefined);
    try {
      return await result;
    } finally {
      this.#unfinished--;
    }
  }
}

const checkMode = oneOf('r', 'w', 'a', 'x');

/**
 * Opens a compressed file to read, seek in or take lines from. Close it when done. `workers` defaults
 * to 1 here, which keeps its memory small.
 *
 * @example
 * await using file = await open('log.jsonl.zst');
 * for await (const line of file.lines()) console.log(JSON.parse(line));
 */
export function open(
  file: PathLike | FileHandle,
  mode?: 'r',
  options?: DecompressOptions,
): Promise<ZstdFile>;
/**
 * Opens a compressed file to write: `'w'` replaces it, `'a'` adds to it, `'x'` refuses one that exists.
 * A file has one writer at a time, and a second gets `ZSTD_STATE`. If the last was killed, `'a'` first
 * ends the frame that it left open.
 */
export function open(
  file: PathLike | FileHandle,
  mode: 'w' | 'a' | 'x',
  options?: WriteFileOptions,
): Promise<ZstdFile>;
export async function open(
  file: PathLike | FileHandle,
  mode = 'r',
  options?: DecompressOptions | WriteFileOptions,
): Promise<ZstdFile> {
  checkMode(mode, 'mode');
  if (!isFileHandle(file) && !isPath(file)) throw wrongType('path', 'a path or a FileHandle', file);
  // The options are checked before mode 'w' empties the file.
  const settings =
    mode === 'r'
      ? decompressSettings(options as DecompressOptions, FILE_LIMITS)
      : compressSettings(options as WriteFileOptions, WRITE_RULES);
  const { workers = 1, flushInterval }: Pick<WriteFileOptions, 'workers' | 'flushInterval'> =
    options ?? {};
  let opened: Opened | undefined;
  const release = async () => {
    releasePrefix(settings);
    await opened?.close();
  };
  try {
    throwIfAborted(settings.signal);
    opened = await openFile(file, mode, settings.signal);
    if ('maxOutputSize' in settings) {
      return new ZstdFile(new ReadSide(opened, { ...settings, workers }), release);
    }
    return new ZstdFile(await startWriting(opened, mode, settings), release, flushInterval);
  } catch (error) {
    await release();
    throw error;
  }
}
