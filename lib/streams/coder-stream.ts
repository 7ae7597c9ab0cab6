import { Transform, type TransformCallback } from 'node:stream';
import { NO_BYTES } from '../engine/addon.js';
import { releasePrefix } from '../engine/recipe.js';
import type { Routine } from '../engine/loop/runner.js';
import { soon } from '../engine/loop/timers.js';
import { closedError, ZstdError } from '../errors.js';
import { binaryBytes } from '../input.js';
import type { Settings } from '../options/common.js';
import { integer, rules } from '../options/rules.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { BytesSource } from '../pipeline/sources.js';
import { transfer, type Observer, type Source } from '../pipeline/transfer.js';
import { reporter } from '../progress.js';
import { Chunker } from './chunker.js';
import { Drain, unpooled } from './drain.js';

/** What streams take beside the options of their direction. */
export interface StreamOptions {
  /** Emit chunks of exactly this many bytes, but for the last and any that a flush cuts short. */
  chunkSize?: number;
  /** As for any Node stream. */
  highWaterMark?: number;
}

export const STREAM_RULES = rules({ chunkSize: integer(1, 2 ** 30), highWaterMark: integer(0) });

/** Whoever waits for output may have this much pushed unread, so that waiting before reading works. */
const UNREAD_ALLOWANCE = 2 ** 20;
/** Later writes wait once they are this far past one whose callback is held. */
const MOST_OVERTAKING = 8 * 2 ** 20;

export type WriteCallback = (error?: Error | null) => void;

/** One call of `_write` or `_flush`. */
interface Write {
  source: BytesSource;
  callback: TransformCallback;
  /** Not done until its output has been pushed. */
  awaitsOutput: boolean;
}

const nothing = () => undefined;

/** The true length of a chunk, whatever it overrides, without the cost of a new view. */
const { get: lengthOf } = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  'length',
) as { get: (this: Uint8Array) => number };

/** A Transform over a pipeline. It stops taking output, even inside a chunk, while it is full. */
export abstract class CoderStream<P extends object> extends Transform {
  readonly #pipeline: Pipeline<P>;
  readonly #chunker: Chunker;
  readonly #drain = new Drain(this);
  #write: Write | undefined;
  #ending: TransformCallback | undefined;
  #wanted = true;
  /** The callbacks that `afterOutput` holds, and how much had been written when it took the first. */
  #held: WriteCallback[] = [];
  #heldAt = 0;

  /** @internal */
  constructor(pipeline: Pipeline<P>, settings: Settings<P>, options: StreamOptions = {}) {
    super({ highWaterMark: options.highWaterMark });
    this.#pipeline = pipeline;
    this.#chunker = new Chunker(
      options.chunkSize,
      () => this.#isWanted(),
      (chunk) => {
        this.#wanted = false; // before the push, which may call `_read`
        if (this.push(chunk)) this.#wanted = true;
      },
    );
    void pipeline.runner
      .run(this.#pump(settings), settings.signal)
      .finally(() => {
        pipeline.close(); // also if it never began
        releasePrefix(settings);
      })
      .then(
        () => this.#ending?.(),
        (error: unknown) => this.#fail(error as Error, settings.signal),
      );
  }

  /** How far the stream has come. It is also given to `'progress'` listeners as it changes. */
  get progress(): P {
    return this.#pipeline.refresh().progress;
  }

  /** @internal Queues a word to the pipeline. `callback` is called once its output has been pushed. */
  protected command(command: () => void, callback: () => void): void {
    this.#begin({ source: new BytesSource(NO_BYTES, command), callback, awaitsOutput: true });
  }

  /**
   * @internal Calls back once the output of all that has been written is pushed, or the reader is too
   * far behind for that. Later writes go on meanwhile.
   */
  protected afterOutput(callback: WriteCallback): void {
    if (this.destroyed) return callback(this.errored ?? closedError('stream'));
    if (this.#held.push(callback) === 1) this.#heldAt = this.#pipeline.bytesRead;
    this.#pipeline.runner.wake();
  }

  /** @internal */
  override _write(chunk: Buffer, _encoding: string, callback: TransformCallback): void {
    let bytes;
    try {
      const length = lengthOf.call(chunk);
      const taken =
        length > 0 && this.#held.length === 0 ? this.#pipeline.absorb(chunk, length) : 0;
      if (taken === 0 || taken < length) {
        bytes = binaryBytes(chunk, 'chunk'); // it may have been transferred while it waited
        if (taken > 0) bytes = bytes.subarray(taken);
      }
    } catch (error) {
      return callback(error as Error);
    }
    if (!bytes) return callback();
    this.#begin({ source: new BytesSource(bytes, nothing), callback, awaitsOutput: false });
  }

  /** @internal */
  override _flush(callback: TransformCallback): void {
    this.#ending = callback;
    this.#begin({ source: new BytesSource(NO_BYTES), callback: nothing, awaitsOutput: false });
  }

  /** @internal */
  override _read(): void {
    this.#wanted = true;
    this.#pipeline.runner.wake();
  }

  /** @internal */
  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    // Every stream that ends is destroyed, and making an error is slow.
    if (this.writableFinished && !this.#write) return callback(error);
    const reason = error ?? closedError('stream');
    const write = this.#write;
    this.#write = undefined;
    this.#pipeline.runner.cancel(reason);
    this.#drain.release();
    this.#callHeld(reason);
    // Only this lets Node fail the writes that are queued behind it.
    write?.callback(reason);
    callback(error);
  }

  /** As for any Node stream. With `chunkSize`, it gives one chunk at a time. */
  override read(size?: number): ReturnType<Transform['read']> {
    // A paused stream would otherwise join its buffered chunks into one.
    const exact = this.readableFlowing ? undefined : this.#chunker.size;
    const chunk: unknown = super.read(
      size ?? (exact && (Math.min(exact, this.readableLength) || undefined)),
    );
    this.#drain.afterRead(size, chunk);
    return size === undefined ? unpooled(chunk) : chunk;
  }

  /** Destroys the stream, which frees its native memory at once. Ending it does that too. */
  close(): void {
    this.destroy();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #begin(write: Write): void {
    this.#write = write;
    this.#pipeline.runner.wake();
  }

  #isWanted(): boolean {
    if (this.destroyed) return false;
    const isAwaited = this.#write?.awaitsOutput === true || this.#held.length > 0;
    return this.#wanted || (isAwaited && this.readableLength < UNREAD_ALLOWANCE);
  }

  /** What came before damage is good, and the reader gets it first. */
  #fail(error: Error, signal: AbortSignal | undefined): void {
    const isDamage = error instanceof ZstdError && error === this.#pipeline.error;
    if (!isDamage || signal?.aborted) return void this.destroy(error);
    this.#drain.before(() => this.destroy(error));
  }

  #callHeld(error?: Error): void {
    // Not at once: a chunk that was pushed inside `read` is emitted only after that.
    for (const callback of this.#held.splice(0)) soon(() => callback(error ?? null));
  }

  *#pump({ onProgress }: Settings<P>): Routine<void> {
    const pipeline = this.#pipeline;
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- for the getters
    const stream = this;
    const source: Source = {
      feed: () => this.#feed(),
      get blocked() {
        return (stream.#write?.source.blocked ?? false) && !stream.#mustCatchUp;
      },
      get exhausted() {
        return stream.#ending !== undefined && !stream.#write;
      },
    };
    const observer: Observer = {
      get wanted() {
        return onProgress !== undefined || stream.listenerCount('progress') > 0;
      },
      report: reporter(
        () => pipeline.progress,
        (progress) => {
          onProgress?.(progress);
          this.emit('progress', progress);
        },
      ),
    };
    try {
      yield false; // nothing is reported before the first write
      yield* transfer(source, pipeline, this.#chunker, observer);
      this.#chunker.flush();
      this.#callHeld();
    } catch (error) {
      if (error === pipeline.error) this.#chunker.flush();
      throw error;
    } finally {
      pipeline.close();
    }
  }

  get #mustCatchUp(): boolean {
    return this.#held.length > 0 && this.#pipeline.bytesRead - this.#heldAt > MOST_OVERTAKING;
  }

  #feed(): boolean {
    const pipeline = this.#pipeline;
    const isPushed = () => pipeline.settled && pipeline.held === 0 && !pipeline.error;
    if (this.#held.length > 0 && (isPushed() || !this.#isWanted())) this.#callHeld();
    const write = this.#write;
    if (!write || this.#mustCatchUp) return false;
    const fed = write.source.feed(pipeline);
    if (!write.source.exhausted) return fed;
    if (write.awaitsOutput && !isPushed()) return fed;
    if (write.awaitsOutput) this.#chunker.flush();
    if (this.#write !== write) return true; // a listener destroyed the stream
    this.#write = undefined;
    write.callback();
    return true;
  }
}
