// The course of an encoded request body, for every adapter that takes one.
import { finished, type Readable } from 'node:stream';
import { onNextTurn, soon } from '../../engine/loop/timers.js';
import { KiB } from '../../engine/memory/scratch.js';
import { appliedCodings, declaredLength, DIGESTS } from '../headers.js';
import { holdOpen } from '../node/hold.js';
import {
  dropRequestTrailer,
  owesContinue,
  requestHeaders,
  rewriteRequestHeader,
  type NodeRequest,
  type NodeResponse,
} from '../node/messages.js';
import { BodyCheck, type BodyLimits } from './check.js';
import { RequestSource, StreamSource } from './sources.js';

/** What an adapter does at each turn. */
export interface BodyHandling {
  /** Asked only for a body that is encoded. */
  limits(): BodyLimits;
  /** Goes on to the handler, which is to read `content`. */
  proceed(content: Readable): void;
  /** Answers in its place. Mostly the error is a `Refusal`. */
  refuse(error: unknown): void;
  /** False to leave `req` as it is, and have its content in another stream. */
  inPlace?: boolean;
}

/** What node:http takes from a socket at once. */
const ONE_READ = 64 * KiB;

function hasBody(req: NodeRequest): boolean {
  if ('stream' in req && req.httpVersionMajor === 2) return !req.stream.endAfterHeaders;
  if ('content-length' in req.headers || 'transfer-encoding' in req.headers) return true;
  // One that came by no socket, as from Fastify's `inject`, needs no header to have a body.
  return !Reflect.has(req, 'complete') && req.method !== 'GET' && req.method !== 'HEAD';
}

function describeAsPlain(req: NodeRequest, size: number | undefined): void {
  // A digest is of the encoded bytes (RFC 9530).
  for (const name of ['content-encoding', ...DIGESTS]) rewriteRequestHeader(req, name);
  rewriteRequestHeader(req, 'transfer-encoding', size === undefined ? 'chunked' : undefined);
  rewriteRequestHeader(req, 'content-length', size?.toString());
}

/** Decodes `payload`, which is `req` or a stream that stands for it, if the request says to. */
export function decodeBody(
  req: NodeRequest,
  res: NodeResponse,
  payload: Readable,
  handling: BodyHandling,
): void {
  const read = requestHeaders(req);
  const codings = appliedCodings(read('content-encoding'));
  if (codings.length === 0 || !hasBody(req) || payload.readableEnded) {
    return handling.proceed(payload);
  }
  const statedSize = declaredLength(read);
  if (statedSize === 0) {
    describeAsPlain(req, 0);
    return handling.proceed(payload);
  }

  let check;
  try {
    check = new BodyCheck(codings, handling.limits(), payload === req ? statedSize : undefined);
  } catch (error) {
    payload.resume();
    return handling.refuse(error);
  }
  let letGo = () => {};
  check.onArrival = () => (letGo = holdOpen(res, (closer) => closer === 'client'));
  // A turn later, a handler that reads at once has had it all.
  const letGoSoon = () => onNextTurn(() => letGo());
  const inPlace = payload === req && handling.inPlace !== false;
  const source = inPlace
    ? new RequestSource(req, check, statedSize)
    : new StreamSource(payload, res, check);
  const { content } = source;
  // Node drains a body that nobody has read, but takes this one to have a reader.
  res.once('close', () => {
    letGo();
    if (content.readableFlowing === null && res.writableEnded) content.resume();
  });

  // Only the handler can ask for this body, so it starts first, and finds it late.
  const startsFirst = owesContinue(res);
  check.result.then(
    (body) => {
      describeAsPlain(req, body.size);
      for (const name of DIGESTS) dropRequestTrailer(req, name);
      source.give(body.content);
      // Node reads a small plain body ahead of its handler, and so hears of a close in any case.
      if (body.size <= ONE_READ) letGoSoon();
      else finished(body.content, letGoSoon);
      // Out of the promise, so that a handler's throw is what it would be without us.
      if (!startsFirst) soon(() => handling.proceed(content));
    },
    (error: Error) => {
      letGoSoon();
      // A reader that listens for errors will answer this one, and must not find it answered.
      const isHeard = startsFirst && content.listenerCount('error') > 0;
      if (!isHeard) soon(() => handling.refuse(error));
      source.drop(startsFirst ? error : undefined);
    },
  );
  if (!startsFirst) return;
  describeAsPlain(req, undefined);
  handling.proceed(content);
}
