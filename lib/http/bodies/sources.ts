// Where an encoded body is read from, and where its content then goes.
import type { Http2ServerRequest } from 'node:http2';
import { finished, PassThrough, type Readable } from 'node:stream';
import { soon } from '../../engine/loop/timers.js';
import { owned } from '../chunks.js';
import type { NodeRequest, NodeResponse } from '../node/messages.js';
import { Refusal, type BodyCheck } from './check.js';

interface Source {
  /** Where the handler reads. It gives nothing until `give`. */
  readonly content: Readable;
  give(content: Readable): void;
  /**
   * Reads the rest and drops it: closing on a client that is still sending loses it the reply.
   * With an `error`, a handler is reading `content`, which must fail rather than end.
   */
  drop(error: Error | undefined): void;
}

interface ReadState {
  ended: boolean;
  dataEmitted: boolean;
}

const isClosed = (req: Readable) => (req as Partial<Http2ServerRequest>).stream?.destroyed === true;
const aborted = () => new Refusal(400, 'The request was aborted.');
const bufferOf = (chunk: Uint8Array | string) =>
  Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk);

/**
 * Swaps a request's body for its content in the same object, since that is what every body parser
 * reads. Node feeds a request through `push` and asks for more through `_read`.
 */
export class RequestSource implements Source {
  readonly content: Readable;
  readonly #push: (chunk: Buffer | null) => boolean;
  #arrived = false;
  #isAsking = false;

  constructor(req: NodeRequest, check: BodyCheck, statedSize: number | undefined) {
    const stream: Readable = (this.content = req);
    this.#push = stream.push.bind(stream);
    const state = (stream as unknown as { _readableState: ReadState })._readableState;
    const cameEarly = state.ended;
    check.onRoom = () => this.#askForMore();
    const abandon = () => check.refuse(aborted());

    // The body may have come already. Reading it must not then end the stream for the next reader.
    state.ended = false;
    stream.push = (chunk: Buffer | string | null) => {
      if (this.#arrived) return false;
      if (chunk !== null) return check.write(bufferOf(chunk)) && (this.#askForMore(), true);
      this.#arrived = true;
      // node:http2 ends a request that is reset, too.
      if (req.aborted && check.received !== statedSize) abandon();
      else check.end();
      return false;
    };
    const early = stream.readableLength > 0 ? (stream.read(stream.readableLength) as Buffer) : null;
    state.dataEmitted = false;
    if (early) stream.push(early);
    if (cameEarly) stream.push(null);
    else stream.read(0);
    if (stream.destroyed) abandon();
    // node:http2 closes a request without destroying it, and its content can still be read.
    stream.once('close', () => (stream.destroyed || !this.#arrived) && abandon());
  }

  give(content: Readable): void {
    const req = this.content;
    // node:http2 ends a request when its stream closes, which would cut the content short.
    req.push = () => false;
    req._read = () => void content.resume();
    req.once('close', () => req.destroyed && content.destroy());
    content.on('data', (chunk: Buffer) => this.#push(owned(chunk)) || content.pause());
    content.on('end', () => this.#push(null));
    content.on('error', (error) => req.destroy(error));
  }

  drop(error: Error | undefined): void {
    const req = this.content;
    if (!error) {
      req.push = this.#push;
      req.push(this.#arrived ? null : Buffer.alloc(0));
      return void req.resume();
    }
    req.push = () => true;
    this.#askForMore();
    // Node's own would close the connection, on which the refusal has still to go.
    req._destroy = (_error, done) => done(req.listenerCount('error') > 0 ? error : null);
    req.destroy();
  }

  /** As a Readable does after each push that leaves it room. Not every source goes on unasked. */
  #askForMore(): void {
    if (this.#isAsking) return;
    this.#isAsking = true;
    soon(() => {
      const req = this.content;
      this.#isAsking = false;
      // node:http2 asserts that a request which has closed is not asked.
      if (!this.#arrived && !req.destroyed && !isClosed(req)) req._read(req.readableHighWaterMark);
    });
  }
}

/** Reads any stream in the usual way, and gives its content in another. */
export class StreamSource implements Source {
  readonly content = new PassThrough();
  readonly #payload: Readable;

  constructor(payload: Readable, res: NodeResponse, check: BodyCheck) {
    this.#payload = payload;
    check.onRoom = () => payload.resume();
    payload.on(
      'data',
      (chunk: Uint8Array | string) => check.write(bufferOf(chunk)) || payload.pause(),
    );
    finished(payload, { writable: false }, (error) => {
      // As Fastify's own parsers have it, an error that names no status is the client's.
      if (error) check.refuse(Object.assign(error, { statusCode: 400, ...error }));
      else check.end();
    });
    // A stream that is piped from the request never hears of its client leaving.
    res.once('close', () => payload.readableEnded || check.refuse(aborted()));
    payload.resume();
  }

  give(content: Readable): void {
    const target = this.content;
    target.on('drain', () => content.resume()).once('close', () => content.destroy());
    content.on('data', (chunk: Buffer) => target.write(owned(chunk)) || content.pause());
    content.on('end', () => target.end());
    content.on('error', (error) => this.#fail(error));
  }

  drop(error: Error | undefined): void {
    this.#payload.resume();
    this.#fail(error);
  }

  #fail(error: Error | undefined): void {
    this.content.destroy(this.content.listenerCount('error') > 0 ? error : undefined);
  }
}
