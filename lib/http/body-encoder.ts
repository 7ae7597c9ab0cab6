import { AsyncResource } from 'node:async_hooks';
import { Writable } from 'node:stream';
import { onNextTurn, soon } from '../engine/loop/timers.js';
import { Gather } from '../engine/memory/gather.js';
import { giveBack, KiB } from '../engine/memory/scratch.js';
import { shedSurplus } from '../engine/memory/surplus.js';
import { closedError } from '../errors.js';
import type { CompressMode } from '../messages/message-writer.js';
import { MAX_COPIED, owned, snapshot } from './chunks.js';
import { openCoder, PAGE, type Coder } from './coders.js';
import type { BodyShape, Coding } from './codings.js';
import { endJob, startJob } from './load.js';
import { Outflow } from './outflow.js';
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
 * - At most a step is taken beyond what the outlet has room for, until that has stalled. Then as
 *   much is taken as lets the coder rest. The rest is the `backlog`.
 * - `destroy` stops the work within a step, and frees the coder.
 *
 * It flushes when its writer pauses, unless the coding is `steady`.
 */
export class BodyEncoder {
  readonly #coder: Coder;
  readonly #shape: BodyShape;
  readonly #isSteady: boolean;
  readonly #outflow: Outflow;
  readonly #queue: Writable;
  /** A turn is handed on by another reply, whose AsyncLocalStorage our callbacks must not see. */
  readonly #scope = new AsyncResource('zstd-mt');
  readonly #page = new Gather();
  readonly #watch = new PauseWatch(() => this.#flushIfIdle());
  /** The coder's step, and then the wait for the outlet. It never rejects. */
  #working: Promise<void> | undefined;
  #isCoding = false;
  /** The outlet has stalled, and the coder goes on to the end of its segment. */
  #runsAhead = false;
  /** The writes and flushes in the queue. */
  #waiting = 0;
  #written = 0;
  #taken = 0;
  #unflushed = false;
  /** Of the flush that is next in the queue. */
  #onFlush: WriteCallback | undefined;

  constructor(coding: Coding, shape: BodyShape, outlet: Outlet) {
    this.#coder = openCoder(coding, shape);
    this.#shape = shape;
    this.#isSteady = coding.steady;
    this.#outflow = new Outflow((chunk) => outlet.write(chunk));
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

  /** The bytes that have been written and not yet taken, and the output that is held. */
  get backlog(): number {
    return this.#queue.writableLength + this.#outflow.size;
  }

  /** As a Writable's. A string stands for its UTF-8. */
  write(chunk: string | Uint8Array, callback?: WriteCallback): boolean {
    const isText = typeof chunk === 'string';
    const length = isText ? Buffer.byteLength(chunk) : chunk.length;
    this.#written += length;
    // Once a turn, so that an event written in several parts costs one block.
    if (this.#shape.events && !this.#unflushed) onNextTurn(() => this.flush());
    this.#unflushed = true;
    const isTakenNow = this.#waiting === 0 && this.#fits(length);
    if (isTakenNow && isText) {
      // Not a new Buffer, since the heap would keep those of a thousand replies until a collection.
      const { bytes, release } = snapshot(chunk, length);
      const hasRoom = this.#enqueue(bytes, callback);
      release();
      return hasRoom;
    }
    if (isTakenNow || this.backlog + length > MAX_COPIED) {
      return this.#enqueue(isText ? Buffer.from(chunk) : chunk, callback);
    }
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
    this.#runsAhead = false;
    this.#outflow.resume();
  }

  destroy(): void {
    this.#queue.destroy();
  }

  #enqueue(chunk: Uint8Array, callback?: WriteCallback): boolean {
    this.#waiting++;
    return this.#queue.write(chunk, callback);
  }

  #fits(length: number): boolean {
    return !this.#outflow.isBlocked && this.#page.length + length < this.#stepSize;
  }

  /** A writer that is ahead of the coder gets it longer steps. */
  get #stepSize(): number {
    return Math.min(this.#isCoding ? Infinity : PAGE, this.#longestStep);
  }

  get #longestStep(): number {
    const { stride, segment } = this.#coder;
    return Math.min(stride, segment - ((this.#taken - this.#page.length) % segment));
  }

  #take(chunk: Buffer, done: WriteCallback): void {
    if (chunk === FLUSH) {
      this.#onFlush = done;
      if (this.#working) void this.#working.then(() => this.#askToFlush());
      else this.#askToFlush();
    } else if (this.#fits(chunk.length)) {
      this.#append(chunk);
      this.#noteTaken(chunk.length, done);
    } else settle(this.#takeInPages(chunk), () => this.#noteTaken(chunk.length, done), done);
  }

  #noteTaken(length: number, done: WriteCallback): void {
    this.#waiting--;
    // Timed from here, since a writer that waits for the encoder has not paused.
    const isWatched = this.#unflushed && !this.#shape.events && !this.#isSteady;
    if (isWatched && this.#queue.writable) this.#watch.note(length);
    done();
  }

  #askToFlush(): void {
    if (this.#coder.naps) quiet.inTurn(this.#onTurn);
    else this.#startFlush();
  }

  readonly #onTurn = (): void => this.#scope.runInAsyncScope(() => this.#startFlush());

  #startFlush(): void {
    const done = this.#onFlush as WriteCallback;
    this.#onFlush = undefined;
    const endTurn = this.#coder.naps ? quiet.endTurn : () => {};
    if (this.#queue.destroyed) return soon(() => (endTurn(), done(this.#closedError)));
    this.#start('flush', endTurn);
    soon(() => this.#noteTaken(0, done));
  }

  #append(bytes: Buffer): void {
    if (bytes.length > 0) this.#page.append(bytes);
    this.#taken += bytes.length;
  }

  async #takeInPages(chunk: Buffer): Promise<void> {
    if (this.#outflow.isBlocked) await this.#working;
    for (let at = 0; at < chunk.length;) {
      if (this.#runsAhead) await this.#working;
      this.#throwIfDestroyed();
      const part = chunk.subarray(at, at + this.#longestStep - this.#page.length);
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

  get #closedError(): Error {
    return this.#queue.errored ?? closedError('reply');
  }

  #throwIfDestroyed(): void {
    if (this.#queue.destroyed) throw this.#closedError;
  }

  /** Starts the coder on the page as soon as it is free. The next page fills meanwhile. */
  async #send(mode: CompressMode): Promise<void> {
    await this.#working;
    this.#throwIfDestroyed();
    this.#start(mode);
  }

  #start(mode: CompressMode, onCoded?: () => void): void {
    this.#working = this.#step(mode, onCoded).then(
      () => (this.#working = undefined),
      (error: Error) => void this.#queue.destroy(error),
    );
  }

  async #step(mode: CompressMode, onCoded?: () => void): Promise<void> {
    const { naps, segment } = this.#coder;
    const endsSegment = this.#taken % segment === 0;
    await this.#code(mode, onCoded);
    if (mode === 'end') return this.#outflow.untilEmpty();
    if (endsSegment) this.#runsAhead = false;
    const couldRest = naps ? mode === 'continue' : segment < Infinity && !endsSegment;
    if (
      this.#outflow.isBlocked &&
      couldRest &&
      !this.#runsAhead &&
      (await this.#outflow.stalls())
    ) {
      if (naps) await this.#code('flush');
      else this.#runsAhead = true;
    }
    if (!this.#outflow.isBlocked || this.#runsAhead) return;
    if (endsSegment) shedSurplus();
    await this.#outflow.untilRoom();
  }

  async #code(mode: CompressMode, onCoded?: () => void): Promise<void> {
    const page = this.#page.take();
    const { length } = page;
    let output;
    this.#isCoding = true;
    startJob(length);
    try {
      output = await this.#coder.step(page, mode);
    } finally {
      endJob(length);
      onCoded?.();
    }
    this.#isCoding = false;
    giveBack(page);
    if (output.length > 0) this.#outflow.push(owned(output));
  }

  #close(): void {
    this.#watch.stop();
    this.#page.clear();
    this.#outflow.close();
    this.#scope.emitDestroy();
    void Promise.resolve(this.#working).then(() => this.#coder.close());
  }

  /** With a backlog it is we who are slow. The watch starts again as that is worked off. */
  #flushIfIdle(): void {
    if (this.#waiting === 0) this.flush();
  }
}
