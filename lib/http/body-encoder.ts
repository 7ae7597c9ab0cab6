import { Writable } from 'node:stream';
import { NO_BYTES } from '../engine/addon.js';
import { onNextTurn, soon } from '../engine/loop/timers.js';
import { Gather } from '../engine/memory/gather.js';
import { giveBack, KiB } from '../engine/memory/scratch.js';
import { closedError } from '../errors.js';
import type { CompressMode } from '../messages/message-writer.js';
import { MAX_COPIED, owned, snapshot } from './chunks.js';
import { openCoder, PAGE, type Coder } from './coders.js';
import type { BodyShape, Coding } from './codings.js';
import { counted } from './load.js';
import { PauseWatch } from './pause.js';
import * as quiet from './quiet.js';

export type WriteCallback = (error?: Error | null) => void;

/** Where an encoded body goes. No method may throw. */
export interface Outlet {
  /** False holds further output until `resume`. */
  write(chunk: Buffer): boolean;
  /** The encoder has room again, after its `write` returned false. */
  drain(): void;
  end(): void;
  /** The output so far is an unfinished frame, and no more will come. */
  fail(error: Error): void;
}

/** Written like data, so that it keeps its place in the queue. */
const FLUSH = Buffer.alloc(0);

/** A smaller copy comes from Node's pool, and wastes less there than in ours. */
const MIN_LEASED = 4 * KiB;

/** Out of the promise, so that a callback's throw is what it would be without us. */
function settle(work: Promise<void>, done: () => void, fail: WriteCallback): void {
  work.then(
    () => soon(done),
    (error: Error) => soon(() => fail(error)),
  );
}

/**
 * Encodes one streamed body, in any coding, on these terms:
 *
 * - Bytes are copied as they are written, while the backlog is within {@link MAX_COPIED}. Others
 *   are the encoder's until their callback.
 * - Each callback is called once: when its bytes are taken, or else with an error.
 * - At most a step is taken beyond what the outlet has room for. The rest is the `backlog`.
 * - `destroy` stops the work within a step, and frees the coder.
 *
 * It flushes when its writer pauses, unless the coding is `steady`.
 */
export class BodyEncoder {
  readonly #coder: Coder;
  readonly #shape: BodyShape;
  readonly #isSteady: boolean;
  readonly #outlet: Outlet;
  readonly #queue: Writable;
  readonly #page = new Gather();
  readonly #watch = new PauseWatch(() => this.#flushIfIdle());
  /** The coder's step, and then the wait for the outlet. It never rejects. */
  #working: Promise<void> | undefined;
  #isCoding = false;
  /** The outlet is full. */
  #isBlocked = false;
  #wake: (() => void) | undefined;
  /** The writes and flushes in the queue. */
  #waiting = 0;
  #written = 0;
  #taken = 0;
  #unflushed = false;

  constructor(coding: Coding, shape: BodyShape, outlet: Outlet) {
    this.#coder = openCoder(coding, shape);
    this.#shape = shape;
    this.#isSteady = coding.steady;
    this.#outlet = outlet;
    this.#queue = new Writable({
      write: (chunk: Buffer, _encoding, done) => this.#take(chunk, done),
      final: (done) => settle(this.#finish(), done, done),
      destroy: (error, done) => (this.#close(), done(error)),
    });
    this.#queue.on('drain', () => outlet.drain());
    this.#queue.on('finish', () => outlet.end());
    this.#queue.on('error', (error) => outlet.fail(error));
  }

  get needsDrain(): boolean {
    return this.#queue.writableNeedDrain;
  }

  /** The bytes that have been written, and not yet taken. */
  get backlog(): number {
    return this.#queue.writableLength;
  }

  /** As a Writable's. */
  write(chunk: Uint8Array, callback?: WriteCallback): boolean {
    const { length } = chunk;
    this.#written += length;
    // Once a turn, so that an event written in several parts costs one block.
    if (this.#shape.events && !this.#unflushed) onNextTurn(() => this.flush());
    this.#unflushed = true;
    const isTakenNow = this.#waiting === 0 && this.#fits(length);
    if (isTakenNow || this.backlog + length > MAX_COPIED) return this.#enqueue(chunk, callback);
    if (length < MIN_LEASED) return this.#enqueue(Buffer.from(chunk), callback);
    const { bytes, release } = snapshot(chunk, length);
    return this.#enqueue(bytes, (error) => (release(), callback?.(error)));
  }

  flush(): void {
    if (this.#unflushed && this.#queue.writable) this.#enqueue(FLUSH);
    this.#unflushed = false;
    this.#watch.stop();
  }

  end(): void {
    this.#watch.stop();
    // Content-Length would have told the client of the loss. Now only an unfinished frame can.
    const { size = 0 } = this.#shape;
    if (this.#written >= size) this.#queue.end();
    else {
      const message = `The body ended after ${this.#written} bytes, but Content-Length was ${size}`;
      this.#queue.destroy(new Error(message));
    }
  }

  /** The outlet has room again. */
  resume(): void {
    this.#isBlocked = false;
    this.#wake?.();
  }

  destroy(): void {
    this.#queue.destroy();
  }

  #enqueue(chunk: Uint8Array, callback?: WriteCallback): boolean {
    this.#waiting++;
    return this.#queue.write(chunk, callback);
  }

  #fits(length: number): boolean {
    return !this.#isBlocked && this.#page.length + length < this.#stepSize;
  }

  /** A writer that is ahead of the coder gets it longer steps. */
  get #stepSize(): number {
    return this.#isCoding ? this.#coder.stride : PAGE;
  }

  #take(chunk: Buffer, done: WriteCallback): void {
    const taken = () => {
      this.#waiting--;
      // Timed from here, since a writer that waits for the encoder has not paused.
      const isWatched = this.#unflushed && !this.#shape.events && !this.#isSteady;
      if (isWatched && this.#queue.writable) this.#watch.note(chunk.length);
      done();
    };
    if (chunk === FLUSH) return settle(this.#send('flush'), taken, done);
    if (!this.#fits(chunk.length)) return settle(this.#takeInPages(chunk), taken, done);
    this.#append(chunk);
    taken();
  }

  #append(bytes: Buffer): void {
    if (bytes.length > 0) this.#page.append(bytes);
    this.#taken += bytes.length;
  }

  async #takeInPages(chunk: Buffer): Promise<void> {
    if (this.#isBlocked) await this.#working;
    for (let at = 0; at < chunk.length;) {
      this.#throwIfDestroyed();
      const part = chunk.subarray(at, at + this.#coder.stride - this.#page.length);
      this.#append(part);
      at += part.length;
      if (this.#page.length >= this.#stepSize) await this.#send('continue');
    }
  }

  async #finish(): Promise<void> {
    if (this.#taken < this.#written) throw new Error('A chunk was transferred before its callback');
    await this.#send('end');
    await this.#working;
  }

  #throwIfDestroyed(): void {
    if (this.#queue.destroyed) throw this.#queue.errored ?? closedError('reply');
  }

  /** Starts the coder on the page as soon as it is free. The next page fills meanwhile. */
  async #send(mode: CompressMode): Promise<void> {
    await this.#working;
    this.#throwIfDestroyed();
    this.#working = this.#step(this.#page.take(), mode).catch(
      (error: Error) => void this.#queue.destroy(error),
    );
  }

  async #step(page: Buffer, mode: CompressMode): Promise<void> {
    this.#isCoding = true;
    const output = await counted(page.length, this.#coder.step(page, mode));
    this.#isCoding = false;
    giveBack(page);
    const hasRoom = this.#pass(output);
    if (mode === 'end' || this.#queue.destroyed) return;
    this.#isBlocked = !hasRoom;
    if (!hasRoom && mode === 'continue' && !this.#isSteady) await this.#flushIfStalled();
    while (this.#isBlocked) await this.#woken();
  }

  /** False if the outlet is now full. */
  #pass(output: Buffer): boolean {
    return output.length === 0 || this.#queue.destroyed || this.#outlet.write(owned(output));
  }

  #woken(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  /** Only a coder that has been flushed can rest. */
  async #flushIfStalled(): Promise<void> {
    const stall = { rest: () => this.#wake?.() };
    quiet.blocked.add(stall);
    await this.#woken();
    quiet.blocked.delete(stall);
    if (!this.#isBlocked) return;
    this.#pass(await this.#coder.step(NO_BYTES, 'flush'));
  }

  #close(): void {
    this.#watch.stop();
    this.#page.clear();
    this.resume();
    void Promise.resolve(this.#working).then(() => this.#coder.close());
  }

  /** With a backlog it is we who are slow. The watch starts again as that is worked off. */
  #flushIfIdle(): void {
    if (this.#waiting === 0) this.flush();
  }
}
