import { releasePrefix } from '../engine/recipe.js';
import { attempt, type Routine } from '../engine/loop/runner.js';
import { checkedInput, type Bytes, type Input } from '../input.js';
import { compressSettings, type CompressOptions } from '../options/compress.js';
import { oneOf } from '../options/rules.js';
import type { Progress } from '../progress.js';
import { asRoutine, CallQueue } from './call-queue.js';
import { MessageWriter, type CompressMode } from './message-writer.js';

const checkMode = oneOf('continue', 'flush', 'end');

/**
 * @internal As `CompressPipeline.rest`, unless a call is under way. Not a method, since whatever users
 * can reach is kept for good.
 */
export let restCompressor: (compressor: Compressor) => void;

/**
 * One context for message after message, as on a WebSocket. Calls queue in order. A call that fails
 * abandons its frame, and the next one starts a new frame. `pledgedSize` applies to each frame.
 */
export class Compressor implements Disposable {
  readonly #queue: CallQueue;
  readonly #encoder: MessageWriter;
  readonly #isQuiet: boolean;
  #closed = false;

  constructor(options?: CompressOptions) {
    const settings = compressSettings(options);
    this.#isQuiet = !settings.onProgress;
    this.#queue = new CallQueue('Compressor', settings.signal);
    this.#encoder = new MessageWriter(this.#queue.runner, settings);
  }

  /** How far compression has come. The counters run on across frames. */
  get progress(): Progress {
    return this.#encoder.progress;
  }

  /** The bytes that the current frame holds or, between frames, that the last one did. */
  get memoryUsage(): number {
    return this.#closed ? 0 : this.#encoder.memoryUsage;
  }

  /**
   * Adds `input` to the frame, and gives the output that is ready. With `'continue'` that is often
   * none. `'flush'` gives all that a reader needs to decode the input so far, and `'end'` ends the frame.
   */
  compress(input: Input, mode: CompressMode = 'continue'): Promise<Bytes> {
    return attempt(() => this.#queue.run(this.#routine(input, mode)));
  }

  /** {@link compress}, blocking. It throws `ZSTD_STATE` while other calls are queued. */
  compressSync(input: Input, mode: CompressMode = 'continue'): Bytes {
    return this.#queue.runSync(this.#routine(input, mode), this.#isQuiet);
  }

  /** Abandons the current frame, after any calls that are queued. */
  reset(): void {
    this.#queue.inOrder(() => this.#encoder.abandon());
  }

  /** {@link reset}, but `ZSTD_STATE` if calls are queued. */
  resetSync(): void {
    this.#queue.runSync(asRoutine(() => this.#encoder.abandon()));
  }

  /** Frees the context. Unfinished calls fail with `ZSTD_STATE`. */
  close(): void {
    this.#closed = true;
    this.#queue.close();
    this.#encoder.abandon();
    releasePrefix(this.#encoder.settings);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #routine(input: Input, mode: CompressMode): Routine<Bytes> {
    checkMode(mode, 'mode');
    return this.#encoder.encode(checkedInput(input), mode);
  }

  static {
    restCompressor = (compressor) => {
      if (!compressor.#queue.busy) compressor.#encoder.rest();
    };
  }
}
