import { finished, Transform, type TransformCallback } from 'node:stream';
import { privateCopy } from '../engine/memory/results.js';
import { soon } from '../engine/loop/timers.js';
import { closedError } from '../errors.js';
import { Drain, unpooled } from '../streams/drain.js';
import type { Codec, Output } from './codecs.js';
import { constants } from './constants.js';
import { asNodeError } from './errors.js';
import { flushKind, type Settings, type ZstdOptions } from './options.js';

/** One for each kind of flush. They are written like data, so they keep their place in the queue. */
const FLUSHES: Buffer[] = [Buffer.alloc(0), Buffer.alloc(0), Buffer.alloc(0)];

/** A Transform with the methods of `node:zlib`'s zstd streams. */
export class ZstdStream extends Transform {
  /** The input that has been used so far. */
  bytesWritten = 0;
  readonly #codec: Codec;
  readonly #settings: Settings<unknown>;
  readonly #drain = new Drain(this);
  #writing = false;

  readonly #output = {
    ready: true as boolean,
    write: (bytes: Buffer) => {
      const { chunkSize } = this.#settings;
      this.bytesWritten = this.#codec.bytesWritten;
      for (let at = 0; at < bytes.length && !this.destroyed; at += chunkSize) {
        this.#output.ready = false; // before the push, which may call `_read`
        // A copy, so that a reader may transfer one chunk without emptying another.
        if (this.push(privateCopy(bytes.subarray(at, at + chunkSize)))) this.#output.ready = true;
      }
    },
  } satisfies Output;

  /** @internal */
  constructor(codec: Codec, settings: Settings<unknown>, options: ZstdOptions | undefined) {
    const bytesOnly = { objectMode: false, writableObjectMode: false, decodeStrings: true };
    super({ ...options, ...bytesOnly, encoding: undefined, flush: undefined });
    this.#codec = codec;
    this.#settings = settings;
  }

  /** Calls back once all written so far has been pushed. `ZSTD_e_end` also ends the frame. */
  flush(callback?: () => void): void;
  flush(kind?: number, callback?: () => void): void;
  flush(kind?: number | (() => void), callback?: () => void): void {
    if (typeof kind === 'function') return this.flush(undefined, kind);
    const marker = FLUSHES[flushKind(kind, 'kind', constants.ZSTD_e_flush)];
    if (!this.writableEnded) this.write(marker, callback);
    else if (callback && this.writableFinished) soon(callback);
    else if (callback) this.once('end', callback);
  }

  /** Starts afresh. Compression fails if part of an unfinished frame has been emitted. */
  reset(): void {
    if (this.destroyed) throw closedError('stream');
    if (this.#writing) throw new Error('Cannot reset zlib stream while a write is in progress');
    try {
      this.#codec.reset();
    } catch (error) {
      this.destroy(error as Error);
    }
  }

  /** Destroys the stream, which frees its native memory. */
  close(callback?: (error?: Error | null) => void): void {
    if (callback) finished(this, callback);
    this.destroy();
  }

  /** @internal */
  override _transform(chunk: Buffer, _encoding: string, callback: TransformCallback): void {
    const { flush, finishFlush } = this.#settings;
    const marked = FLUSHES.indexOf(chunk);
    const kind = marked < 0 ? flush : marked;
    const isLast = this.writableEnded && this.writableLength === chunk.length;
    this.#write(chunk, isLast ? Math.max(kind, finishFlush) : kind, callback);
  }

  /** @internal */
  override _flush(callback: TransformCallback): void {
    this.#write(Buffer.alloc(0), this.#settings.finishFlush, callback);
  }

  /** @internal With this, as in Node, 'finish' does not wait for the last output to be read. */
  override _final(callback: () => void): void {
    callback();
  }

  /** @internal */
  override read(size?: number): unknown {
    const chunk = this.#drain.afterRead(size, super.read(size));
    return size === undefined ? unpooled(chunk) : chunk;
  }

  /** @internal */
  override _read(size: number): void {
    this.#output.ready = true;
    this.#codec.runner.wake();
    super._read(size);
  }

  /** @internal */
  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    // A signal that is already aborted destroys the stream inside `super()`.
    if (#codec in this) {
      this.#codec.runner.cancel(error ?? closedError('stream'));
      this.#codec.close();
      this.#drain.release();
    }
    callback(error);
  }

  #write(chunk: Buffer, kind: number, callback: TransformCallback): void {
    const codec = this.#codec;
    const done = (error?: Error) => {
      this.#writing = false;
      this.bytesWritten = codec.bytesWritten;
      if (codec.stopped) this.push(null);
      callback(this.destroyed ? undefined : error);
      // A full Transform holds the writer's callback until a read, and now none will come.
      if (this.destroyed) super._read(0);
    };
    this.#writing = true;
    // As in Node, nothing is emitted inside `write()`, and what a callback throws is uncaught.
    soon(() => {
      if (this.destroyed) return done();
      codec.runner.run(codec.write(chunk, kind, this.#output)).then(
        () => soon(done),
        (error: unknown) => soon(() => this.#drain.before(() => done(asNodeError(error)))),
      );
    });
  }
}
