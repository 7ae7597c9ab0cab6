import { NO_BYTES } from '../addon.js';
import { borrow, giveBack } from './scratch.js';

/** Copies the caller's bytes end to end into scratch memory, and holds none while empty. */
export class Gather {
  length = 0;
  #buffer = NO_BYTES;
  #expected: number;

  /** `expected` spares the copies of growing step by step. */
  constructor(expected = 0) {
    this.#expected = expected;
  }

  append(bytes: Uint8Array, size = bytes.length): void {
    const length = this.length + size;
    if (length > this.#buffer.length) this.#grow(length);
    this.#buffer.set(bytes, this.length);
    this.length = length;
  }

  /** Hands over the bytes, to be given back to the scratch pool. */
  take(): Buffer {
    const taken = this.#buffer.subarray(0, this.length);
    this.#buffer = NO_BYTES;
    this.#expected = this.length;
    this.length = 0;
    return taken;
  }

  clear(): void {
    giveBack(this.take());
  }

  #grow(needed: number): void {
    const old = this.#buffer;
    const size = Math.max(needed, 2 * old.length, this.#expected);
    this.#buffer = Buffer.from(borrow(size).buffer);
    if (this.length > 0) this.#buffer.set(old.subarray(0, this.length));
    giveBack(old);
  }
}
