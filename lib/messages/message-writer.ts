import { Mark, Reader } from '../engine/addon.js';
import type { Routine, Runner } from '../engine/loop/runner.js';
import type { Bytes } from '../input.js';
import type { CompressSettings } from '../options/compress.js';
import { CompressPipeline } from '../pipeline/compress-pipeline.js';
import { collect } from '../pipeline/sinks.js';
import { BytesSource } from '../pipeline/sources.js';
import { observerOf, transfer, type Observer } from '../pipeline/transfer.js';
import type { Progress } from '../progress.js';

/**
 * `'continue'` may keep input back. `'flush'` makes all input so far decodable, and keeps the
 * history for the next message. `'end'` ends the frame.
 */
export type CompressMode = 'continue' | 'flush' | 'end';

const COUNTERS = ['ingested', 'consumed', 'produced', 'flushed', 'currentJobId'] as const;

/** Compresses message after message, each call giving the output that it led to. */
export class MessageWriter {
  /** Of the current frame or, once `#over`, the last. */
  #pipeline: CompressPipeline;
  #over = false;
  /** As the current frame began. */
  #before: Progress | undefined;
  readonly #observer: Observer | undefined;

  constructor(
    readonly runner: Runner,
    readonly settings: CompressSettings,
  ) {
    this.#pipeline = this.#open();
    this.#observer = observerOf(() => this.progress, settings.onProgress);
  }

  get progress(): Progress {
    const progress = this.#pipeline.progress;
    for (const name of COUNTERS) progress[name] += this.#before?.[name] ?? 0;
    return progress;
  }

  get memoryUsage(): number {
    return this.#pipeline.memoryUsage;
  }

  /** A failure abandons the frame. */
  encode(input: Uint8Array | string, mode: CompressMode): Routine<Bytes> {
    // Made now, so that it notices input that is transferred while the call is queued.
    const source = new BytesSource(input, (pipeline) => {
      if (mode !== 'continue') pipeline.mark(mode === 'flush' ? Mark.Flush : Mark.End);
    });
    return this.#encode(source, mode);
  }

  /** Drops the current frame and frees its context. */
  abandon(): void {
    this.#pipeline.close();
    this.#over = true;
  }

  /** As `CompressPipeline.rest`. */
  rest(): void {
    this.#pipeline.rest();
  }

  #open(): CompressPipeline {
    return new CompressPipeline(this.runner, this.settings, { reader: Reader.Collector });
  }

  *#encode(source: BytesSource, mode: CompressMode): Routine<Bytes> {
    if (this.#over) {
      const before = this.progress;
      this.#pipeline = this.#open();
      this.#before = before;
      this.#over = false;
    }
    const pipeline = this.#pipeline;
    let goesOn = false;
    try {
      yield* transfer(source, pipeline, undefined, this.#observer);
      const output = yield* collect(pipeline);
      goesOn = mode !== 'end';
      return output;
    } finally {
      if (goesOn) pipeline.pause();
      else this.abandon();
    }
  }
}
