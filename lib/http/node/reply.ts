// Puts an Exchange's decisions between a handler and a node:http or node:http2 response.
import { AsyncResource } from 'node:async_hooks';
import { validateHeaderValue } from 'node:http';
import { onNextTurn } from '../../engine/loop/timers.js';
import { BodyEncoder } from '../body-encoder.js';
import type { Gathering } from '../cache/gathering.js';
import type { Coding } from '../codings.js';
import type { Exchange } from '../exchange.js';
import { declaredLength, isDigest, isEventStream } from '../headers.js';
import { bytesOf, callbackIn, isUtf8Text, refuseWrite } from './arguments.js';
import {
  always,
  endWritesHead,
  freezeHeaders,
  hasHeadBeyondAscii,
  hasTrailers,
  isGone,
  isHttp2,
  mergeHeaders,
  refuseHeaders,
  screenTrailers,
  shadow,
  whenGone,
  type NodeResponse,
} from './messages.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;
type Methods = Record<'writeHead' | 'flushHeaders' | 'write' | 'end' | 'emit', Method> & {
  flush?: Method;
};

/** A whole body of this size is worth stopping work on when its client leaves. */
const ABORTABLE_SIZE = 64 * 1024;

/** Headers that wait to learn whether the body comes whole, and so has a length. */
interface Held {
  coding: Coding;
  status: number;
  thaw: () => void;
  /** What has been written so far, while the cache may yet serve the body. */
  gathering?: Gathering;
}

/** Takes over the methods by which `res` is written, and adds `flush`. */
export class NodeReply {
  readonly #res: NodeResponse;
  readonly #exchange: Exchange;
  readonly #filter: () => unknown;
  /** The methods as they were, which may be another middleware's. */
  readonly #inner: Omit<Methods, 'emit'>;
  /** Calls go straight through: the reply is left alone, or an inner method is calling back. */
  #direct = false;
  #decided = false;
  #ended = false;
  /** It is `end` that has the head written, and not the handler or a `write`. */
  #endsAtOnce = false;
  /** The size of the body that it was then given. */
  #wholeSize: number | undefined;
  #hasDigestTrailer = false;
  #held: Held | undefined;
  #encoder: BodyEncoder | undefined;

  constructor(res: NodeResponse, exchange: Exchange, filter: () => unknown) {
    this.#res = res;
    this.#exchange = exchange;
    this.#filter = filter;
    const { writeHead, flushHeaders, write, end, flush } = res as unknown as Methods;
    this.#inner = { writeHead, flushHeaders, write, end, flush };
    // Not `res.end = () => …`: V8 makes such a function in the old generation, from where it would
    // keep the whole request alive until a full collection.
    Object.assign(res, {
      writeHead: (...args) =>
        this.#direct ? writeHead.apply(res, args) : (this.#writeHead(args), res),
      flushHeaders: () => (this.#direct ? flushHeaders.call(res) : this.#flushHeaders()),
      write: (...args) => (this.#direct ? write.apply(res, args) : this.#write(args)),
      end: (...args) => (this.#direct ? end.apply(res, args) : this.#end(args)),
      flush: () => this.#flush(),
    } satisfies Partial<Methods>);
    screenTrailers(res, (name) => !isDigest(name) || this.#keepDigestTrue());
  }

  #writeHead([status, message, headers]: unknown[]): void {
    if (this.#decided) refuseHeaders();
    const res = this.#res;
    const { get } = this.#exchange.reply;
    const code = Number(status);
    if (!(code >= 200 && code <= 599)) {
      this.#callInner('writeHead', status, message, headers); // which refuses most of these
      this.#direct = true;
      return;
    }
    if (typeof message === 'string') {
      validateHeaderValue('statusMessage', message);
      res.statusMessage = message;
    }
    mergeHeaders(res, typeof message === 'string' ? headers : (headers ?? message));
    res.statusCode = code;

    const size = this.#wholeSize ?? declaredLength(get);
    // If the filter throws, the error reply that follows must not meet it again.
    this.#direct = true;
    const coding = this.#exchange.choose(code, size, this.#filter);
    this.#direct = false;
    this.#decided = true;
    if (!coding || this.#hasDigestTrailer) this.#leaveAlone(code);
    else this.#held = { coding, status: code, thaw: freezeHeaders(res) };

    if (this.#endsAtOnce) return;
    if (isEventStream(get)) this.#flushHeaders();
    // node:http2 sends headers when they are written, and a client may be waiting for them.
    else if (this.#held && isHttp2(res)) onNextTurn(() => this.#guarded(() => this.#openBody()));
  }

  /** Goes by `res`, so that middleware which came later sees the headers first. */
  #decide(): void {
    if (this.#decided) return;
    // Sent past us, as by the old alias `writeHeader`.
    if (this.#res.headersSent) this.#decided = this.#direct = true;
    else this.#res.writeHead(this.#res.statusCode);
  }

  #flushHeaders(): void {
    this.#decide();
    this.#startStream();
    if (this.#direct) this.#flushHead();
  }

  #flush(): void {
    if (this.#held?.gathering) this.#startStream();
    if (this.#encoder) this.#encoder.flush();
    else this.#inner.flush?.call(this.#res);
  }

  #write(args: unknown[]): unknown {
    const callback = callbackIn(args);
    if (this.#ended) return refuseWrite(callback);
    const bytes = bytesOf(args[0], args[1]);
    this.#decide();
    this.#openBody();
    if (!isGone(this.#res) && this.#held?.gathering?.add(bytes)) {
      if (callback) onNextTurn(() => callback(null));
      return true;
    }
    this.#startStream();
    return this.#encoder?.write(bytes, callback) ?? this.#callInner('write', ...args);
  }

  #end(args: unknown[]): unknown {
    const res = this.#res;
    const exchange = this.#exchange;
    const callback = callbackIn(args);
    const chunk = args[0] && args[0] !== callback ? args[0] : '';
    if (this.#ended) {
      if (chunk || res.writableFinished) refuseWrite(callback);
      else if (callback) res.once('finish', callback);
      return false; // as under the `compression` package
    }
    // The cache can do without a string's bytes.
    const body =
      exchange.policy.cache && isUtf8Text(chunk, args[1]) ? chunk : bytesOf(chunk, args[1]);
    const size = typeof body === 'string' ? Buffer.byteLength(body) : body.length;
    // A handler may keep its body from a HEAD request, and then only the headers tell of it.
    const isWithheld = exchange.isHead && size === 0;
    if (!this.#decided) {
      this.#endsAtOnce = true;
      this.#wholeSize = isWithheld ? undefined : size;
      this.#decide();
    }

    const gathering = this.#held?.gathering;
    if (gathering) {
      const isComplete = gathering.size + size >= (declaredLength(exchange.reply.get) ?? 0);
      if (!isComplete || !gathering.add(bytesOf(body))) this.#startStream();
    } else if (isWithheld) this.#startStream();
    else if (this.#held && !exchange.suitsWhole(size)) this.#giveUp(this.#held);
    const [held, encoder] = [this.#held, this.#encoder];
    if (!held && !encoder) return (this.#callInner('end', ...args), res);

    this.#ended = true;
    shadow(res, 'writableEnded', always);
    if (callback) res.once('finish', AsyncResource.bind(callback));
    if (held && gathering) this.#sendWhole(held, gathering.take(), gathering.size);
    else if (held) this.#sendWhole(held, body, size);
    if (size > 0) encoder?.write(bytesOf(body));
    encoder?.end();
    return res;
  }

  #sendWhole(held: Held, body: string | Uint8Array, size: number): void {
    const { coding, status } = held;
    const exchange = this.#exchange;
    this.#held = undefined;
    const sighting = exchange.lookUp(coding, body, size);
    const content = sighting?.content ?? bytesOf(body);
    const send = (encoded: Buffer | undefined) =>
      this.#guarded(() => {
        held.thaw();
        if (!encoded) {
          this.#leaveAlone(status);
          // Not the sighting's content, which may be the cache's own.
          return this.#callInner('end', body);
        }
        exchange.label(coding);
        if (!exchange.isHead) this.#stateLength(encoded.length);
        this.#callInner('writeHead', status);
        this.#callInner('end', exchange.isHead ? undefined : encoded);
        return exchange.remember(coding, sighting);
      });
    if (sighting?.encoded) return void send(sighting.encoded);

    const leaving = size >= ABORTABLE_SIZE ? new AbortController() : undefined;
    const abort = () => leaving?.abort();
    if (leaving) this.#res.once('close', abort);
    const how = { signal: leaving?.signal, streamed: held.gathering !== undefined };
    void exchange.encode(coding, content, how).then((encoded) => {
      if (leaving) this.#res.off('close', abort);
      send(encoded);
    });
  }

  /** The body is not all at hand. It is gathered for the cache, or else streamed. */
  #openBody(): void {
    const held = this.#held;
    if (!held) return;
    held.gathering ??= this.#exchange.gather(() => this.#guarded(() => this.#flush()));
    if (!held.gathering) this.#startStream();
  }

  #startStream(): void {
    const held = this.#held;
    if (!held) return;
    const res = this.#res;
    // Its 'close' may be past, and then nothing would free an encoder.
    if (isGone(res)) return this.#giveUp(held);
    const gathered = this.#release(held);
    if (this.#exchange.isHead) {
      this.#exchange.label(held.coding);
      return this.#leaveAlone(held.status);
    }

    const methods = res as unknown as Methods;
    const { emit } = methods;
    const { get } = this.#exchange.reply;
    const shape = { size: declaredLength(get), events: isEventStream(get) };
    const encoder = new BodyEncoder(held.coding, shape, {
      write: (chunk) => this.#guarded(() => this.#callInner('write', chunk)) !== false,
      drain: () => emit.call(res, 'drain'),
      end: () => this.#guarded(() => this.#callInner('end')),
      fail: (error) => res.destroy(error),
    });
    this.#encoder = encoder;
    // The socket's 'drain' is for the encoder. The handler waits for the encoder's.
    methods.emit = (...args) =>
      args[0] === 'drain' ? (encoder.resume(), true) : emit.apply(res, args);
    shadow(res, 'writableNeedDrain', () => encoder.needsDrain);
    whenGone(res, () => encoder.destroy());

    this.#exchange.label(held.coding);
    this.#callInner('writeHead', held.status);
    this.#flushHead();
    if (gathered?.length) encoder.write(gathered);
  }

  /**
   * A digest has come as a trailer that no header announced. If encoding has not begun, the reply
   * is left alone. Otherwise the digest would be false, and must be dropped.
   */
  #keepDigestTrue(): boolean {
    if (this.#encoder || this.#ended) return false;
    this.#hasDigestTrailer = true;
    if (this.#held) this.#giveUp(this.#held);
    return true;
  }

  /** Gives what had been gathered. */
  #release({ thaw, gathering }: Held): Buffer | undefined {
    this.#held = undefined;
    thaw();
    return gathering?.take();
  }

  #giveUp(held: Held): void {
    const gathered = this.#release(held);
    this.#leaveAlone(held.status);
    if (gathered?.length) this.#callInner('write', gathered);
  }

  #leaveAlone(status: number): void {
    const res = this.#res;
    this.#direct = true;
    if (!this.#endsAtOnce || !endWritesHead(res)) return void this.#callInner('writeHead', status);
    // Later middleware has seen the head, and must not be called for it again.
    Object.assign(res, { statusCode: status, writeHead: this.#inner.writeHead });
  }

  #stateLength(size: number): void {
    const { reply } = this.#exchange;
    const isChunked = reply.get('transfer-encoding') ?? reply.get('trailer');
    if (!isChunked && !hasTrailers(this.#res)) reply.set('Content-Length', String(size));
  }

  #flushHead(): void {
    const hasBody = !this.#exchange.isHead && ![204, 304].includes(this.#res.statusCode);
    if (hasBody && hasHeadBeyondAscii(this.#res)) this.#callInner('write', Buffer.alloc(0));
    this.#callInner('flushHeaders');
  }

  #callInner(name: Exclude<keyof Methods, 'emit' | 'flush'>, ...args: unknown[]): unknown {
    const direct = this.#direct;
    this.#direct = true;
    try {
      return this.#inner[name].apply(this.#res, args);
    } finally {
      this.#direct = direct;
    }
  }

  /** For work that comes later, when no handler is there to catch. */
  #guarded(work: () => unknown): unknown {
    try {
      return work();
    } catch (error) {
      this.#res.destroy(error as Error);
      return false;
    }
  }
}
