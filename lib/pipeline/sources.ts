// Where a pipeline's input comes from, when JavaScript has it.
import { Mark, NO_BYTES } from '../engine/addon.js';
import type { Runner } from '../engine/loop/runner.js';
import { allocate, KiB } from '../engine/memory/scratch.js';
import { checkUnmoved, isShared } from '../input.js';
import { SLICE, type Pipeline } from './pipeline.js';
import type { Source } from './transfer.js';

/** A pass of the routine costs half as much as copying a slice. */
const SLICES_AT_ONCE = 4;

/** The caller's bytes, staged a slice at a time, and then a last word to the pipeline. */
export class BytesSource implements Source {
  exhausted = false;
  #input: Uint8Array | string;
  #length: number;
  #position = 0;

  /** Without `finish` these bytes are all the input, which a Sync call need not copy. */
  constructor(
    input: Uint8Array | string,
    readonly finish?: (pipeline: Pipeline) => void,
  ) {
    this.#input = input;
    this.#length = input.length;
  }

  /** A string is encoded only now. */
  get bytes(): Uint8Array {
    if (typeof this.#input !== 'string') return this.#input;
    const bytes = (this.#input = Buffer.from(this.#input));
    this.#length = bytes.length;
    return bytes;
  }

  /** As it was when the call was made. */
  get length(): number {
    return typeof this.#input === 'string' ? this.bytes.length : this.#length;
  }

  get blocked(): boolean {
    return !this.exhausted;
  }

  feed(pipeline: Pipeline): boolean {
    if (this.exhausted) return false;
    const start = this.#position;
    for (let slices = 1; this.#position < this.length; slices++) {
      const taken = this.#stage(pipeline);
      this.#position += taken;
      if (taken < SLICE || slices === SLICES_AT_ONCE || !pipeline.mayWriteOn) break;
    }
    if (this.#position < this.length) return this.#position > start;
    this.exhausted = true;
    if (this.finish) this.finish(pipeline);
    else pipeline.mark(Mark.End);
    return true;
  }

  #stage(pipeline: Pipeline): number {
    const { bytes, length } = this;
    checkUnmoved(bytes, length, 'input');
    if (!this.finish && pipeline.mayBorrow && !isShared(bytes)) {
      pipeline.borrow(bytes);
      return length;
    }
    const at = this.#position;
    const slice = at === 0 && length <= SLICE ? bytes : bytes.subarray(at, at + SLICE);
    return pipeline.write(slice, length - at);
  }
}

/** Fills the start of `buffer` with the next bytes, and says how many; 0 at the end. */
export type Read = (buffer: Buffer) => Promise<number>;

const FIRST_READ = 64 * KiB;

/** What a `Read` gives. A read that fails cancels the runner. */
export class ReadSource implements Source {
  exhausted = false;
  #buffer = allocate(FIRST_READ);
  #unstaged = NO_BYTES;
  #state: 'idle' | 'reading' | 'ended' = 'idle';

  /** `head` comes first. */
  constructor(
    readonly runner: Runner,
    readonly read: Read,
    head?: Uint8Array,
  ) {
    if (head) this.#unstaged = Buffer.from(head);
  }

  get blocked(): boolean {
    return this.#unstaged.length > 0;
  }

  feed(pipeline: Pipeline): boolean {
    const taken = this.blocked ? pipeline.write(this.#unstaged) : 0;
    this.#unstaged = this.#unstaged.subarray(taken);
    if (this.blocked || this.exhausted) return taken > 0;
    if (this.#state === 'idle') this.#readOn().catch((error: unknown) => this.runner.cancel(error));
    if (this.#state !== 'ended') return taken > 0;
    pipeline.mark(Mark.End);
    return (this.exhausted = true);
  }

  async #readOn(): Promise<void> {
    this.#state = 'reading';
    const buffer = this.#buffer;
    const size = await this.read(buffer);
    if (size === buffer.length && size < SLICE) this.#buffer = allocate(SLICE);
    this.#unstaged = buffer.subarray(0, size);
    this.#state = size === 0 ? 'ended' : 'idle';
    this.runner.wake();
  }
}
