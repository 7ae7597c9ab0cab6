import { finished } from 'node:stream';
import { Mark, Reader } from '../engine/addon.js';
import { Runner } from '../engine/loop/runner.js';
import { after, soon } from '../engine/loop/timers.js';
import { closedError } from '../errors.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  type AdaptiveCompressOptions,
} from '../options/compress.js';
import { integer, rules } from '../options/rules.js';
import { CompressPipeline } from '../pipeline/compress-pipeline.js';
import type { Progress } from '../progress.js';
import {
  CoderStream,
  STREAM_RULES,
  type StreamOptions,
  type WriteCallback,
} from './coder-stream.js';

/** The options of {@link createCompressStream}. */
export interface CompressStreamOptions extends AdaptiveCompressOptions, StreamOptions {
  /** Flush this many milliseconds after the first write that has not been flushed. */
  flushInterval?: number;
}

const RULES = rules(ADAPTIVE_COMPRESS_RULES, STREAM_RULES, {
  flushInterval: integer(0, 2 ** 31 - 1),
});

// Written like data, so that they keep their place in the queue.
const FLUSH = Buffer.alloc(0);
const END_FRAME = Buffer.alloc(0);

/** A Transform that compresses. See {@link createCompressStream}. */
export class CompressStream extends CoderStream<Progress> {
  readonly #pipeline: CompressPipeline;
  readonly #flushInterval: number | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(options?: CompressStreamOptions) {
    const settings = compressSettings(options, RULES);
    const pipeline = new CompressPipeline(new Runner(), settings, { reader: Reader.Stream });
    super(pipeline, settings, options);
    this.#pipeline = pipeline;
    this.#flushInterval = options?.flushInterval;
  }

  /**
   * Pushes all that has been written so far, in a form that a reader can decode. Await it, or pass a
   * callback. It waits for the reader only if 1 MiB is unread.
   */
  flush(callback?: WriteCallback): Promise<void>;
  /** For code that was written for `node:zlib`. The kind of flush is ignored. */
  flush(kind: number | undefined, callback?: WriteCallback): Promise<void>;
  flush(...args: unknown[]): Promise<void> {
    return this.#enqueue(FLUSH, args);
  }

  /**
   * Flushes, and ends the frame if anything was written to it. The next write starts another. With
   * `pledgedSize`, it fails until that many bytes have been written.
   */
  endFrame(callback?: WriteCallback): Promise<void> {
    return this.#enqueue(END_FRAME, [callback]);
  }

  /** @internal */
  override _write(chunk: Buffer, encoding: string, callback: () => void): void {
    const pipeline = this.#pipeline;
    if (chunk === FLUSH || chunk === END_FRAME) {
      this.#stopTimer();
      return this.command(
        () => (chunk === FLUSH ? pipeline.mark(Mark.Flush) : pipeline.endFrame()),
        callback,
      );
    }
    if (this.#flushInterval !== undefined) {
      this.#cancelTimer ??= after(this.#flushInterval, () => void this.flush());
    }
    super._write(chunk, encoding, callback);
  }

  /** @internal */
  override _flush(callback: () => void): void {
    this.#stopTimer();
    super._flush(callback);
  }

  /** @internal */
  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#stopTimer();
    super._destroy(error, callback);
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  #enqueue(marker: Buffer, args: unknown[]): Promise<void> {
    const done = new Promise<void>((resolve, reject) => {
      const settle: WriteCallback = (error) => (error ? reject(error) : resolve());
      if (this.writableFinished) resolve();
      else if (this.destroyed) reject(this.errored ?? closedError('stream'));
      else if (this.writableEnded) finished(this, { readable: false }, settle);
      else this.write(marker, settle);
    });
    const callback = args.find((arg): arg is WriteCallback => typeof arg === 'function');
    // The stream reports its own failure, so a flush that nobody awaits must not end the process.
    done.then(
      () => callback && soon(callback),
      (error: unknown) => callback && soon(() => callback(error as Error)),
    );
    return done;
  }
}

/**
 * A Transform that compresses on all cores, with `flush`, `endFrame` and `progress`.
 *
 * @example
 * await pipeline(createReadStream('log'), createCompressStream(), createWriteStream('log.zst'));
 */
export function createCompressStream(options?: CompressStreamOptions): CompressStream {
  return new CompressStream(options);
}
