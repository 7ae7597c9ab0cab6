import * as quiet from './quiet.js';

/** The output of one body, which goes on only as fast as it is taken. One caller at a time may wait. */
export class Outflow {
  /** The taker is full. */
  isBlocked = false;
  /** The bytes that wait for it. */
  size = 0;
  readonly #chunks: Buffer[] = [];
  readonly #take: (chunk: Buffer) => boolean;
  #isClosed = false;
  #wake: (() => void) | undefined;

  /** `take` returns false once it is full. */
  constructor(take: (chunk: Buffer) => boolean) {
    this.#take = take;
  }

  push(chunk: Buffer): void {
    if (this.#isClosed) return;
    this.#chunks.push(chunk);
    this.size += chunk.length;
    this.#deliver();
  }

  /** The taker has room again. */
  resume(): void {
    this.isBlocked = false;
    this.#deliver();
    this.#wake?.();
  }

  /** Drops what waits, and ends any wait. */
  close(): void {
    this.#isClosed = true;
    this.#chunks.length = this.size = 0;
    this.resume();
  }

  async untilEmpty(): Promise<void> {
    while (this.size > 0) await this.#woken();
  }

  async untilRoom(): Promise<void> {
    while (this.isBlocked) await this.#woken();
  }

  /** Waits for room, but gives up, with true, if nothing is taken for a long time. */
  async stalls(): Promise<boolean> {
    let hasStalled = false;
    const stall = new quiet.Sleeper(() => ((hasStalled = true), this.#wake?.()));
    while (this.isBlocked && !hasStalled) {
      quiet.blocked.add(stall);
      await this.#woken();
      quiet.blocked.delete(stall);
    }
    return this.isBlocked;
  }

  #deliver(): void {
    for (let chunk; !this.isBlocked && (chunk = this.#chunks.shift());) {
      this.size -= chunk.length;
      this.isBlocked = !this.#take(chunk) && !this.#isClosed;
    }
  }

  #woken(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }
}
