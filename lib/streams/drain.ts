import type { Readable } from 'node:stream';
import { privateCopy } from '../engine/memory/results.js';

/** For the result of `read()`. Node joins small chunks that wait together, in its shared pool. */
export function unpooled(chunk: unknown): unknown {
  const pooled = Buffer.isBuffer(chunk) && chunk.length < chunk.buffer.byteLength;
  return pooled ? privateCopy(chunk) : chunk;
}

/**
 * Holds a stream's failure back until its reader has taken what was pushed before it, which
 * destroying the stream would throw away. The stream calls `afterRead` from its `read`.
 */
export class Drain {
  #fail: (() => void) | undefined;

  constructor(readonly stream: Readable) {}

  /** Calls `fail` once nothing is left to read, or at once if nothing is reading. */
  before(fail: () => void): void {
    const { stream } = this;
    if (stream.destroyed || stream.readableLength === 0 || stream.readableFlowing === null) {
      return fail();
    }
    this.#fail = fail;
    // A reader that waits for more than there is would not come back by itself.
    if (stream.listenerCount('readable') > 0) stream.emit('readable');
  }

  /** Gives `chunk` back. */
  afterRead(size: number | undefined, chunk: unknown): unknown {
    const askedTooMuch = chunk === null && Boolean(size);
    if (this.#fail && (this.stream.readableLength === 0 || askedTooMuch)) this.release();
    return chunk;
  }

  /** For a stream that is destroyed meanwhile. */
  release(): void {
    const fail = this.#fail;
    this.#fail = undefined;
    fail?.();
  }
}
