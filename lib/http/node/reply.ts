// Puts an Exchange's decisions between a handler and a node:http or node:http2 response. What each
// call does depends on the reply's state alone: see states.ts.
import { AsyncResource } from 'node:async_hooks';
import { validateHeaderValue } from 'node:http';
import { onNextTurn, soon } from '../../engine/loop/timers.js';
import { BodyEncoder, type WriteCallback } from '../body-encoder.js';
import type { BodyShape, Coding } from '../codings.js';
import type { Exchange } from '../exchange.js';
import { declaredLength, isDigestTrailer, isEventStream } from '../headers.js';
import { bytesOf, callbackIn, contentOf, endAgain, refuseWrite } from './arguments.js';
import { closeUnlessHeld, holdOpen } from './hold.js';
import { Inner, type Methods } from './inner.js';
import {
  canSendNow,
  isGone,
  isHttp2,
  mergeHeaders,
  refuseHeaders,
  saveHeaders,
  screenTrailers,
  whenGone,
  type NodeResponse,
} from './messages.js';
import { Course, type State } from './states.js';
import { finishSending, sendWhole, type Parts } from './whole.js';

/** The states in which the head waits for more of the body. */
type Waiting = Extract<State, { name: 'held' | 'gathering' }>;

const isWaiting = (state: State): state is Waiting =>
  state.name === 'held' || state.name === 'gathering';

/** Takes over the methods by which `res` is written, and adds `flush`. */
export class NodeReply implements Parts {
  readonly inner: Inner;
  readonly course: Course;
  readonly exchange: Exchange;
  readonly #res: NodeResponse;
  readonly #filter: () => unknown;
  readonly #callbacks: WriteCallback[] = [];

  constructor(res: NodeResponse, exchange: Exchange, filter: () => unknown) {
    this.#res = res;
    this.#filter = filter;
    this.exchange = exchange;
    this.inner = new Inner(res);
    this.course = new Course(this.inner);
    const { writeHead, flushHeaders, write, end } = this.inner.methods;
    // Not `res.end = () => …`: V8 makes such a function in the old generation, from where it would
    // keep the whole request alive until a full collection.
    Object.assign(res, {
      writeHead: (...args) =>
        this.#passes() ? writeHead.apply(res, args) : (this.#writeHead(args), res),
      flushHeaders: () => (this.#passes() ? flushHeaders.call(res) : this.#flushHeaders()),
      write: (...args) => (this.#passes() ? write.apply(res, args) : this.#write(args)),
      end: (...args) => (this.#passes() ? end.apply(res, args) : this.#end(args)),
      destroy: (...args) => (this.#destroy(args), res),
      flush: () => this.#flush(),
    } satisfies Methods);
    screenTrailers(res, (name) => !isDigestTrailer(name) || this.#keepDigestTrue());
  }

  /** Whether a call goes straight through. Once the client has gone, Node says best what it does. */
  #passes(): boolean {
    if (this.inner.isRunning || this.course.state.name === 'plain') return true;
    if (this.course.isEnded || !isGone(this.#res)) return false;
    this.#leaveAlone();
    return true;
  }

  #writeHead(args: unknown[]): void {
    const { course, inner } = this;
    const { state } = course;
    if (state.name !== 'open' && state.name !== 'closing') refuseHeaders();
    const status = Number(args[0]) | 0;
    if (status < 200 || status > 599) {
      inner.call('writeHead', ...args); // which refuses most of these
      return course.enter({ name: 'plain' });
    }

    // A head that is refused leaves no trace, since frameworks then write another.
    const restore = saveHeaders(this.#res);
    const byEnd = state.name === 'closing';
    try {
      const coding = this.#choose(status, args, byEnd ? state.size : undefined);
      if (!coding) inner.passHead(status, byEnd);
      course.enter(coding ? { name: 'held', head: { coding, status, byEnd } } : { name: 'plain' });
    } catch (error) {
      if (!this.#res.headersSent) restore();
      throw error;
    }

    if (byEnd) return;
    if (isEventStream(this.exchange.reply.get)) this.#flushHeaders();
    // node:http2 sends headers when they are written, and a client may be waiting for them.
    else if (isHttp2(this.#res)) onNextTurn(() => inner.guarded(() => this.#expectPieces()));
  }

  #choose(status: number, [, message, headers]: unknown[], size: number | undefined) {
    const res = this.#res;
    if (typeof message === 'string') {
      validateHeaderValue('statusMessage', message);
      res.statusMessage = message;
    }
    mergeHeaders(res, typeof message === 'string' ? headers : (headers ?? message));
    res.statusCode = status;
    return this.exchange.choose(status, size ?? declaredLength(this.exchange.reply.get), () => {
      try {
        return this.#filter();
      } catch (error) {
        this.course.enter({ name: 'plain' }); // or the error reply would meet the filter again
        throw error;
      }
    });
  }

  /** Goes by `res`, so that middleware which came later sees the headers first. */
  #needHead(): void {
    const { name } = this.course.state;
    if (name !== 'open' && name !== 'closing') return;
    // Sent past us, as by the old alias `writeHeader`.
    if (this.#res.headersSent) this.course.enter({ name: 'plain' });
    else this.#res.writeHead(this.#res.statusCode);
  }

  #flushHeaders(): void {
    this.#needHead();
    this.#stream();
    if (this.course.state.name === 'plain') this.inner.flushHead(this.exchange.isHead);
  }

  #flush(): void {
    if (this.course.state.name === 'gathering') this.#stream();
    const { state } = this.course;
    if (state.name === 'streaming') state.sender.flush();
    else this.inner.methods.flush?.call(this.#res);
  }

  #destroy(args: unknown[]): void {
    const destroy = () => void this.inner.methods.destroy.apply(this.#res, args);
    if (this.course.isEnded) closeUnlessHeld(this.#res, destroy);
    else destroy();
  }

  #write(args: unknown[]): unknown {
    const { course } = this;
    const callback = callbackIn(args);
    if (course.isEnded) return refuseWrite(this.#res, callback);
    const content = contentOf(args[0], args[1]);
    this.#needHead();
    this.#expectPieces();
    if (course.state.name === 'gathering' && course.state.gathering.add(bytesOf(content))) {
      const done = this.#inOrder(callback);
      if (done) soon(() => done(null));
      return true;
    }
    this.#stream();
    const { state } = course;
    if (state.name === 'streaming') return state.sender.write(content, this.#inOrder(callback));
    return this.inner.call('write', ...args);
  }

  /** Writes are taken by different paths, of which a later one may be quicker. */
  #inOrder(callback: WriteCallback | undefined): WriteCallback | undefined {
    if (!callback) return undefined;
    this.#callbacks.push(callback);
    return (error) => this.#callbacks.shift()?.(error);
  }

  #end(args: unknown[]): unknown {
    const { course } = this;
    const callback = callbackIn(args);
    const chunk = args[0] && args[0] !== callback ? args[0] : '';
    // False, as under the `compression` package.
    if (course.isEnded) return (endAgain(this.#res, chunk, callback), false);
    const content = contentOf(chunk, args[1]);
    const size = typeof content === 'string' ? Buffer.byteLength(content) : content.length;
    this.#settleForm(content, size);

    const { state } = course;
    if (!isWaiting(state) && state.name !== 'streaming') {
      return (this.inner.call('end', ...args), this.#res);
    }
    const endArgs = callback ? [AsyncResource.bind(callback)] : [];
    if (state.name === 'streaming') {
      // The head is out, so the rest can come in no other coding. If the client has left, and not
      // only closed its side, the next write tells.
      const letGo = holdOpen(this.#res, () => canSendNow(this.#res));
      course.enter({ name: 'sending', sender: state.sender, endArgs, letGo });
      this.inner.uncork();
      if (size > 0) state.sender.write(content);
      state.sender.end();
    } else if (state.name === 'gathering') {
      const all = state.gathering.take();
      sendWhole(this, state.head, { content: all, size: all.length, wasGathered: true, endArgs });
    } else sendWhole(this, state.head, { content, size, wasGathered: false, endArgs });
    return this.#res;
  }

  /** With the last `size` bytes in hand: the body is now whole, streamed or left alone. */
  #settleForm(last: string | Uint8Array, size: number): void {
    const { course, exchange } = this;
    // A handler may keep its body from a HEAD request, and then only the headers tell of it.
    const isWithheld = exchange.isHead && size === 0;
    if (course.state.name === 'open') this.#writeHeadForEnd(isWithheld ? undefined : size);
    const { state } = course;
    if (state.name === 'gathering') {
      const isComplete = state.gathering.size + size >= (declaredLength(exchange.reply.get) ?? 0);
      if (!isComplete || !state.gathering.add(bytesOf(last))) this.#stream();
    } else if (state.name === 'held' && isWithheld) {
      this.#leaveAlone(() => exchange.label(state.head.coding));
    } else if (state.name === 'held' && !exchange.suitsWhole(size)) this.#leaveAlone();
  }

  #writeHeadForEnd(size: number | undefined): void {
    const { course } = this;
    course.enter({ name: 'closing', size });
    try {
      this.#needHead();
    } finally {
      if (course.state.name === 'closing') course.enter({ name: 'open' });
    }
  }

  /** The body is not all at hand. It is gathered for the cache, or else streamed. */
  #expectPieces(): void {
    const { state } = this.course;
    if (state.name !== 'held') return;
    const gathering = this.exchange.gather(() => this.inner.guarded(() => this.#flush()));
    if (gathering) this.course.enter({ name: 'gathering', head: state.head, gathering });
    else this.#stream();
  }

  /** Sends a head that waits, and encodes the body as it comes. */
  #stream(): void {
    const { course, exchange, inner } = this;
    const { state } = course;
    if (!isWaiting(state)) return;
    // Its 'close' may be past, and then nothing would free an encoder.
    if (isGone(this.#res)) return this.#leaveAlone();
    const { coding, shape, form } = exchange.planStream(state.head.coding);
    const label = () => exchange.label(coding, form);
    if (exchange.isHead) return this.#leaveAlone(label);

    const sender = this.#openEncoder(coding, shape);
    course.enter({ name: 'streaming', sender });
    label();
    inner.guarded(() => (inner.call('writeHead', state.head.status), inner.flushHead(false)));
    if (state.name === 'gathering') sender.write(state.gathering.take());
  }

  #openEncoder(coding: Coding, shape: BodyShape): BodyEncoder {
    const { course, inner } = this;
    const stop = () => {
      sender.destroy();
      if (course.state.name === 'streaming') course.enter({ name: 'plain' });
      else finishSending(this);
    };
    const sender = new BodyEncoder(coding, shape, {
      write: (chunk) => {
        if (course.isEnded) inner.uncork();
        return inner.attempt('write', chunk) !== false;
      },
      drain: course.divertDrain(),
      end: () => finishSending(this),
      fail: (error) => (inner.call('destroy', error), stop()),
    });
    whenGone(this.#res, stop);
    return sender;
  }

  /** Takes a reply that has not ended to 'plain'. `label` may change a head that is still waiting. */
  #leaveAlone(label?: () => void): void {
    const { state } = this.course;
    this.course.enter({ name: 'plain' });
    if (state.name === 'streaming') state.sender.destroy();
    if (!isWaiting(state)) return;
    const gathered = state.name === 'gathering' ? state.gathering.take() : undefined;
    label?.();
    this.inner.passHead(state.head.status, state.head.byEnd);
    if (gathered?.length) this.inner.call('write', gathered);
  }

  /**
   * A digest has come as a trailer that no header announced. If encoding has not begun, the reply
   * is left alone. Otherwise the digest would be false, and must be dropped.
   */
  #keepDigestTrue(): boolean {
    const { state, isEnded } = this.course;
    if (state.name === 'streaming' || isEnded) return false;
    this.exchange.noteDigestTrailer();
    if (isWaiting(state)) this.#leaveAlone();
    return true;
  }
}
