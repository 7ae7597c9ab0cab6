import { privateCopy } from '../engine/memory/results.js';
import { allocate, KiB } from '../engine/memory/scratch.js';
import { SLICE, type Pipeline } from '../pipeline/pipeline.js';
import type { Sink } from '../pipeline/transfer.js';

/** From 128 KiB, malloc maps each chunk afresh, which then costs a page fault every 4 KiB. */
const USUAL_SIZE = 120 * KiB;
/** A stream is lent chunks once it has given this much in chunks that are not just messages. */
const BULK = 512 * KiB;
const MESSAGE = 32 * KiB;
/** Of an exact size, which may be tiny. */
const CHUNKS_AT_ONCE = 64;

/** Makes output into the chunks that a reader gets, each with memory of its own. */
export class Chunker implements Sink {
  readonly idle = true;
  #partial: Buffer | undefined;
  #filled = 0;
  #bulk = 0;
  #lent = 0;

  /** With a `size`, each chunk is of exactly that, but for one that `flush` cuts short. */
  constructor(
    readonly size: number | undefined,
    readonly isWanted: () => boolean,
    readonly emit: (chunk: Buffer) => void,
  ) {}

  get ready(): boolean {
    return this.isWanted();
  }

  drain(pipeline: Pipeline): boolean {
    if (!this.ready) return false;
    return this.size === undefined ? this.#passOn(pipeline) : this.#fill(pipeline, this.size);
  }

  /** Emits the chunk that is being filled, short if need be. */
  flush(): void {
    const [chunk, filled] = [this.#partial, this.#filled];
    this.#partial = undefined;
    this.#filled = 0;
    if (!chunk || filled === 0) return;
    this.emit(filled === chunk.length ? chunk : privateCopy(chunk.subarray(0, filled)));
  }

  #passOn(pipeline: Pipeline): boolean {
    let count = 0;
    for (
      let chunk;
      count < SLICE / USUAL_SIZE && this.ready && (chunk = pipeline.take(USUAL_SIZE));
      count++
    ) {
      if (chunk.length >= MESSAGE) this.#bulk += chunk.length;
      if (chunk.length === USUAL_SIZE) this.#lent = Math.max(this.#lent - USUAL_SIZE, 0);
      this.emit(chunk);
    }
    if (this.#bulk >= BULK) this.#lend(pipeline);
    return count > 0;
  }

  /** Threads fill the chunks of a stream that is busy, so that the event loop copies nothing. */
  #lend(pipeline: Pipeline): void {
    const room = Math.min(pipeline.loanRoom, 4 * this.#bulk - this.#lent);
    for (let lent = USUAL_SIZE; lent <= room; lent += USUAL_SIZE) {
      pipeline.lend(allocate(USUAL_SIZE));
      this.#lent += USUAL_SIZE;
    }
  }

  #fill(pipeline: Pipeline, size: number): boolean {
    if (pipeline.held === 0) return false;
    for (
      let count = 0, copied = 0;
      count < CHUNKS_AT_ONCE && copied < SLICE && this.ready;
      count++
    ) {
      const chunk = (this.#partial ??= allocate(size));
      const read = pipeline.read(chunk.subarray(this.#filled, this.#filled + SLICE));
      copied += read;
      if ((this.#filled += read) < size) break;
      this.flush();
    }
    pipeline.refresh();
    return true;
  }
}
