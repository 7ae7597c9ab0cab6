import { DictionaryKind, Reader } from '../engine/addon.js';
import { outputLimitError } from '../pipeline/faults.js';
import { Reference, releasePrefix } from '../engine/recipe.js';
import { attempt, type Routine } from '../engine/loop/runner.js';
import { ZstdError } from '../errors.js';
import { checkedInput, type Bytes, type Input } from '../input.js';
import {
  BUFFER_LIMITS,
  decompressSettings,
  STREAM_LIMITS,
  type DecompressOptions,
  type DecompressSettings,
} from '../options/decompress.js';
import { checkOptions, limit, rules } from '../options/rules.js';
import { DecompressPipeline, Position } from '../pipeline/decompress-pipeline.js';
import { collect } from '../pipeline/sinks.js';
import { BytesSource } from '../pipeline/sources.js';
import { transfer, type Observer } from '../pipeline/transfer.js';
import { asRoutine, CallQueue } from './call-queue.js';

export interface DecompressCallOptions {
  /** Give at most this many bytes. The rest comes from later calls, which need bring no input. */
  maxLength?: number;
}

const CALL_RULES = rules({ maxLength: limit });

/**
 * One context for message after message. Calls queue in order, and decoding stops at the end of a
 * frame. `maxOutputSize` applies to each frame; without it, one call gives at most 2 GiB.
 */
export class Decompressor implements Disposable {
  #settings: DecompressSettings;
  readonly #queue: CallQueue;
  #pipeline: DecompressPipeline | undefined;
  #unusedData: Bytes | undefined;
  #failure: { error: unknown } | undefined;
  #memoryUsage = 0;

  constructor(options?: DecompressOptions) {
    this.#settings = decompressSettings(options, STREAM_LIMITS);
    this.#queue = new CallQueue('Decompressor', this.#settings.signal);
  }

  /** No more output can come without more input. */
  get needsInput(): boolean {
    return !this.eof && !this.#pipeline?.hasMore;
  }

  /**
   * The frame has ended. It is also true while the input ends on a whole skippable frame, after which
   * more may be passed without a `reset()`.
   */
  get eof(): boolean {
    return this.#unusedData !== undefined || (!this.#failure && !!this.#pipeline?.afterSkippable);
  }

  /** The input that followed the frame. Pass it in again after `reset()`. */
  get unusedData(): Bytes {
    return this.#unusedData ?? Buffer.alloc(0);
  }

  /** The input so far ended on a flush or the frame's end, not inside a block, and is all decoded. */
  get atBlockBoundary(): boolean {
    if (this.#failure) return false;
    return this.eof || (this.needsInput && this.#pipeline?.position !== Position.InsideBlock);
  }

  /** The bytes that the context held after the last call. */
  get memoryUsage(): number {
    return this.#memoryUsage;
  }

  /**
   * Adds `input`, and gives the content that can now be decoded, up to the end of the frame or
   * `maxLength`. While `needsInput` and `eof` are both false, pass `''` to get more.
   */
  decompress(input: Input, options?: DecompressCallOptions): Promise<Bytes> {
    return attempt(() => this.#queue.run(this.#routine(input, options)));
  }

  /** {@link decompress}, blocking. It throws `ZSTD_STATE` while other calls are queued. */
  decompressSync(input: Input, options?: DecompressCallOptions): Bytes {
    return this.#queue.runSync(this.#routine(input, options), !this.#settings.onProgress);
  }

  /** Starts the next frame, after an error too. It follows any calls that are queued. */
  reset(): void {
    this.#queue.inOrder(() => this.#clear());
  }

  /** {@link reset}, but `ZSTD_STATE` if calls are queued. */
  resetSync(): void {
    this.#queue.runSync(asRoutine(() => this.#clear()));
  }

  /** Frees the context. Unfinished calls fail with `ZSTD_STATE`. */
  close(): void {
    this.#queue.close();
    this.#pipeline?.close();
    this.#memoryUsage = 0;
    releasePrefix(this.#settings);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #clear(): void {
    this.#pipeline?.close();
    this.#pipeline = this.#unusedData = this.#failure = undefined;
  }

  #routine(input: Input, options: DecompressCallOptions | undefined): Routine<Bytes> {
    const { maxLength = Infinity } = checkOptions(options, CALL_RULES);
    return this.#decompress(new BytesSource(checkedInput(input), () => undefined), maxLength);
  }

  *#decompress(source: BytesSource, maxLength: number): Routine<Bytes> {
    if (this.#failure || this.#unusedData) {
      const why = this.#unusedData ? 'The frame has ended' : 'An earlier call failed';
      const cause = this.#failure?.error;
      throw new ZstdError('ZSTD_STATE', `${why}. Call reset() to start the next frame.`, { cause });
    }
    const pipeline = (this.#pipeline ??= new DecompressPipeline(
      this.#queue.runner,
      this.#settings,
      { reader: Reader.Collector },
      { oneFrame: true },
    ));
    this.#failure = { error: undefined }; // stays if the call is cut short
    try {
      const output = yield* this.#decode(source, pipeline, maxLength);
      this.#failure = undefined;
      this.#memoryUsage = pipeline.memoryUsage;
      if (pipeline.frameEnded) this.#unusedData = pipeline.unread();
      this.#keepDictionary(pipeline);
      return output;
    } catch (error) {
      this.#failure = { error };
      throw error;
    } finally {
      if (this.#failure || this.#unusedData) pipeline.close();
      else pipeline.pause();
    }
  }

  *#decode(source: BytesSource, pipeline: DecompressPipeline, maxLength: number): Routine<Bytes> {
    const { maxOutputSize, onProgress } = this.#settings;
    // With no limit for the frame, one call still gives no more than a Buffer does.
    const most = maxOutputSize === Infinity ? BUFFER_LIMITS.maxOutputSize : Infinity;
    let { consumed, produced } = pipeline.progress;
    pipeline.setQuota(produced + Math.min(maxLength, most + 1));
    const observer: Observer | undefined = onProgress && {
      wanted: true,
      report() {
        const { progress } = pipeline;
        if (progress.consumed === consumed && progress.produced === produced) return;
        ({ consumed, produced } = progress);
        onProgress(progress);
      },
    };
    yield* transfer(source, pipeline, undefined, observer);
    if (pipeline.held > most) throw outputLimitError(most);
    return yield* collect(pipeline);
  }

  /** The frames after a `reset()` need the dictionary that the input began with too. */
  #keepDictionary(pipeline: DecompressPipeline): void {
    const isLast = pipeline.frameEnded || pipeline.afterSkippable;
    const bytes = isLast && this.#settings.references.length === 0 && pipeline.leadingDictionary();
    if (!bytes) return;
    const references = [new Reference(bytes, DictionaryKind.Detect)];
    this.#settings = { ...this.#settings, references };
  }
}
