// Sends a body that is all at hand: from the cache, newly encoded, or as it is if that is smaller.
import { KiB } from '../../engine/memory/scratch.js';
import { copyOf, share, snapshot, unmanaged } from '../chunks.js';
import { ABORTABLE_SIZE } from '../coders.js';
import type { Form } from '../etags.js';
import type { Exchange } from '../exchange.js';
import { holdOpen } from './hold.js';
import type { Inner } from './inner.js';
import { hasTrailers, isGone, isHttp2, whenGone } from './messages.js';
import type { Course, Head, Sender } from './states.js';

/** node:http2 counts what is written against its session, and refuses new streams past 10 MB. */
const HTTP2_PIECE = 64 * KiB;

/** The parts of one reply. */
export interface Parts {
  readonly inner: Inner;
  readonly course: Course;
  readonly exchange: Exchange;
}

export interface WholeBody {
  /** A string stands for its UTF-8. */
  readonly content: string | Uint8Array;
  readonly size: number;
  readonly wasGathered: boolean;
  /** For the `end` beneath ours: the handler's callback, if it gave one. */
  readonly endArgs: unknown[];
}

/** The body is out, or can go no further. Earlier middleware hears of the end either way. */
export function finishSending({ inner, course }: Parts): void {
  const { state } = course;
  if (state.name !== 'sending') return;
  course.enter({ name: 'ended' });
  inner.attempt('end', ...state.endArgs);
  state.letGo?.();
}

/** Writes as much as the socket has room for, each time that it has some. */
class Pieces implements Sender {
  #rest: Uint8Array;
  readonly #inner: Inner;
  readonly #finish: () => void;

  constructor(bytes: Uint8Array, inner: Inner, finish: () => void) {
    this.#rest = bytes;
    this.#inner = inner;
    this.#finish = finish;
  }

  get backlog(): number {
    return this.#rest.length;
  }

  resume(): void {
    this.#inner.uncork();
    for (let hasRoom = true; hasRoom && this.backlog > 0;) {
      const piece = this.#rest.subarray(0, HTTP2_PIECE);
      this.#rest = this.#rest.subarray(piece.length);
      hasRoom = this.#inner.attempt('write', piece) !== false;
    }
    if (this.backlog === 0) this.#finish();
  }
}

function stateLength({ inner, exchange: { reply } }: Parts, size: number): void {
  const isChunked = reply.get('transfer-encoding') ?? reply.get('trailer');
  if (!isChunked && !hasTrailers(inner.res)) reply.set('Content-Length', String(size));
}

function sendEncoded(parts: Parts, head: Head, encoded: Buffer, form: Form, endArgs: unknown[]) {
  const { inner, course, exchange } = parts;
  const { res } = inner;
  const isLarge = encoded.length > HTTP2_PIECE && !exchange.isHead;
  const lease = isLarge ? share(encoded) : undefined;
  const bytes = lease?.bytes ?? encoded;
  if (lease) whenGone(res, lease.release);

  const finish = () => finishSending(parts);
  // Its `end` would pass the bytes to `res.write`, and so to later middleware for a second time.
  const sender = isHttp2(res) && !exchange.isHead ? new Pieces(bytes, inner, finish) : undefined;
  course.enter(sender ? { name: 'sending', sender, endArgs } : { name: 'ended' });
  exchange.label(head.coding, form);
  if (!exchange.isHead) stateLength(parts, bytes.length);
  if (sender && isLarge) {
    course.divertDrain();
    whenGone(res, finish);
  }
  inner.attempt('writeHead', head.status);
  if (sender) sender.resume();
  else inner.attempt('end', exchange.isHead ? undefined : bytes, ...endArgs);
}

/** Takes the reply to 'encoding', and in time to 'ended'. */
export function sendWhole(parts: Parts, head: Head, body: WholeBody): void {
  const { inner, course, exchange } = parts;
  const { content, size, wasGathered, endArgs } = body;
  const sighting = exchange.lookUp(head.coding, content, size);
  course.enter({ name: 'encoding', head, size });
  if (sighting?.encoded) return sendEncoded(parts, head, sighting.encoded, 'best', endArgs);

  const leaving = size >= ABORTABLE_SIZE ? new AbortController() : undefined;
  const unwatch = leaving && whenGone(inner.res, () => leaving.abort());
  const { bytes, release } = wasGathered ? unmanaged(content as Buffer) : snapshot(content, size);
  const sendPlain = () => {
    course.enter({ name: 'ended' });
    inner.passHead(head.status, head.byEnd);
    // The handler may have used its buffer again by now.
    const isIntact = typeof content === 'string' || Buffer.compare(content, bytes) === 0;
    inner.call('end', isIntact ? content : copyOf(bytes), ...endArgs);
  };
  // Sent as it is, the body is on the socket before that closes, as it would be without us.
  const letGo = holdOpen(inner.res, (closer) => {
    if (course.state.name !== 'encoding' || isGone(inner.res)) return false;
    // A client that has closed its side may have left, or may be waiting. A small body is worth the risk.
    if (!exchange.takesPlain || (closer === 'client' && !leaving)) return true;
    leaving?.abort();
    inner.guarded(sendPlain);
    return false;
  });
  const how = { signal: leaving?.signal, streamed: wasGathered };
  void exchange.encode(head.coding, bytes, how).then((encoded) => {
    inner.guarded(() => {
      if (course.state.name !== 'encoding') return;
      if (!encoded || isGone(inner.res)) return sendPlain();
      sendEncoded(parts, head, encoded, 'usual', endArgs);
      exchange.remember(head.coding, sighting, bytes);
    });
    unwatch?.();
    letGo();
    release();
  });
}
