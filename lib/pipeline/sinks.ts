// Where a pipeline's output goes, when JavaScript takes it.
import { Interest } from '../engine/addon.js';
import { targetTooSmallError } from './faults.js';
import { newResult } from '../engine/memory/results.js';
import type { Routine, Runner } from '../engine/loop/runner.js';
import { allocate, KiB } from '../engine/memory/scratch.js';
import { checkUnmoved, type Bytes } from '../input.js';
import { SLICE, type Pipeline } from './pipeline.js';
import type { Sink } from './transfer.js';

/** All that a pipeline with no sink holds, as one Buffer. Threads do the copy if it is long. */
export function* collect(pipeline: Pipeline): Routine<Bytes> {
  const result = newResult(pipeline.held);
  if (result.length <= SLICE) {
    // Less comes only if the job has failed meanwhile, and the result would show stale memory.
    if (pipeline.read(result) === result.length) return result;
  } else {
    pipeline.lend(result);
  }
  for (;;) {
    pipeline.refresh().advance();
    if (pipeline.take(0)) return result;
    if (pipeline.error) throw pipeline.error;
    if (!pipeline.stale) pipeline.watch(Interest.Output, false);
    yield pipeline.stale;
  }
}

/** Copies output into the caller's memory, which threads must not touch while JavaScript can run. */
export class TargetSink implements Sink {
  readonly ready = true;
  readonly idle = true;
  readonly length: number;
  written = 0;

  constructor(readonly bytes: Uint8Array) {
    this.length = bytes.length;
  }

  /** For output that is there whole. Gives its size. */
  copy(output: Uint8Array): number {
    checkUnmoved(this.bytes, this.length, 'target');
    if (output.length > this.length) throw targetTooSmallError(this.length, output.length);
    this.bytes.set(output);
    return output.length;
  }

  drain(pipeline: Pipeline): boolean {
    if (pipeline.held === 0) return false;
    checkUnmoved(this.bytes, this.length, 'target');
    if (this.written + pipeline.held > this.length) throw targetTooSmallError(this.length);
    this.written += pipeline.read(this.bytes.subarray(this.written, this.written + SLICE));
    pipeline.refresh();
    return true;
  }
}

/** Writes all of `bytes`, which are only lent until then. */
export type Write = (bytes: Buffer) => Promise<void>;

const PIECE = 256 * KiB;
const PIECES = 4;

/** Hands output to a `Write`, one piece at a time. A write that fails cancels the runner. */
export class WriteSink implements Sink {
  idle = true;
  /** Lent again and again, once there is enough output to be worth it. */
  readonly #pieces = new Set<Buffer>();
  #written: Buffer | undefined;

  constructor(
    readonly runner: Runner,
    readonly write: Write,
  ) {}

  get ready(): boolean {
    return this.idle;
  }

  drain(pipeline: Pipeline): boolean {
    if (!this.idle) return false;
    if (this.#written && this.#pieces.has(this.#written)) pipeline.lend(this.#written);
    const piece = (this.#written = pipeline.take(PIECE));
    if (!piece) return false;
    while (pipeline.bytesWritten >= PIECE && this.#pieces.size < PIECES) {
      const loan = allocate(PIECE);
      this.#pieces.add(loan);
      pipeline.lend(loan);
    }
    this.idle = false;
    this.write(piece).then(
      () => {
        this.idle = true;
        this.runner.wake();
      },
      (error: unknown) => this.runner.cancel(error),
    );
    return true;
  }
}
