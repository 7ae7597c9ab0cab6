import { Readable } from 'node:stream';
import { privateCopy } from '../engine/memory/results.js';
import { Drain, unpooled } from '../streams/drain.js';

/** Emits a copy of each part. A failure comes after all the parts before it have been read. */
export class RangeStream extends Readable {
  readonly #parts: AsyncGenerator<Buffer, void>;
  readonly #drain = new Drain(this);

  constructor(parts: AsyncGenerator<Buffer, void>, signal: AbortSignal | undefined) {
    super({ signal });
    this.#parts = parts;
  }

  override read(size?: number): unknown {
    const chunk = this.#drain.afterRead(size, super.read(size));
    return size === undefined ? unpooled(chunk) : chunk;
  }

  override _read(): void {
    this.#parts
      .next()
      .then(({ done, value }) => this.push(done ? null : privateCopy(value)))
      .catch((error: Error) => this.#drain.before(() => this.destroy(error)));
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    // A signal that is already aborted destroys the stream inside `super()`.
    if (#parts in this) this.#parts.return().catch(() => undefined);
    callback(error);
  }
}
