import type { Transform } from 'node:stream';
import { onNextTurn } from '../engine/loop/timers.js';
import { owned } from './chunks.js';
import { openStream, type BodyShape, type Coding } from './codings.js';
import { addToQueue } from './load.js';
import { FLOWING, PauseWatch } from './pause.js';

export type WriteCallback = (error?: Error | null) => void;

/** Where an encoded body goes. */
export interface Outlet {
  /** False holds further output until `resume`. */
  write(chunk: Buffer): boolean;
  /** The encoder has room again, after its `write` returned false. */
  drain(): void;
  end(): void;
  /** The output so far is an unfinished frame, and no more will come. */
  fail(error: Error): void;
}

/** Encodes one streamed body, with backpressure on both sides. It flushes when its writer pauses. */
export class BodyEncoder {
  readonly #stream: Transform;
  readonly #flush: () => void;
  readonly #shape: BodyShape;
  readonly #watch = new PauseWatch(() => this.#flushIfIdle());
  #written = 0;
  #unflushed = false;
  /** This body's share of the queue. */
  #queued = 0;

  constructor(coding: Coding, shape: BodyShape, outlet: Outlet) {
    const [stream, flush] = openStream(coding, shape);
    this.#stream = stream;
    this.#flush = flush;
    this.#shape = shape;
    stream.on('data', (chunk: Buffer) => {
      if (stream.destroyed || outlet.write(owned(chunk))) return;
      stream.pause();
      this.#count();
    });
    stream.on('drain', () => outlet.drain());
    stream.on('end', () => outlet.end());
    stream.on('error', (error) => outlet.fail(error));
    stream.on('close', () => {
      this.#watch.stop();
      this.#count();
    });
  }

  get needsDrain(): boolean {
    return this.#stream.writableNeedDrain;
  }

  /** As a Writable's. */
  write(chunk: Uint8Array, callback?: WriteCallback): boolean {
    this.#written += chunk.length;
    // Once a turn, so that an event written in several parts costs one block.
    if (this.#shape.events && !this.#unflushed) onNextTurn(() => this.flush());
    this.#unflushed = true;
    const hasRoom = this.#stream.write(chunk, (error) => {
      this.#count();
      // Timed from here, since a writer that waits for the encoder has not paused.
      if (this.#unflushed && !this.#shape.events && this.#stream.writable) {
        this.#watch.note(chunk.length);
      }
      callback?.(error);
    });
    this.#count();
    return hasRoom;
  }

  flush(): void {
    if (this.#unflushed && this.#stream.writable) this.#flush();
    this.#unflushed = false;
    this.#watch.stop();
  }

  end(): void {
    this.#watch.stop();
    // Content-Length would have told the client of the loss. Now only an unfinished frame can.
    const { size = 0 } = this.#shape;
    if (this.#written >= size) this.#stream.end();
    else {
      const message = `The body ended after ${this.#written} bytes, but Content-Length was ${size}`;
      this.#stream.destroy(new Error(message));
    }
  }

  /** The outlet has room again. */
  resume(): void {
    this.#stream.resume();
    this.#count();
  }

  /** Frees the encoder at once. */
  destroy(): void {
    this.#stream.destroy();
  }

  /** With a backlog it is we who are slow. The watch starts again as that is worked off. */
  #flushIfIdle(): void {
    if (!this.needsDrain && this.#stream.writableLength < FLOWING) this.flush();
  }

  /** Bytes that wait for a slow client are no sign of load. */
  #count(): void {
    const stream = this.#stream;
    const queued = stream.destroyed || stream.isPaused() ? 0 : stream.writableLength;
    addToQueue(queued - this.#queued);
    this.#queued = queued;
  }
}
