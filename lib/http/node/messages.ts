// What node:http and node:http2 differ in, and what neither has a method for.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import { onNextTurn } from '../../engine/loop/timers.js';
import { wrongValue } from '../../errors.js';
import type { ReadHeader, ReplyHeaders } from '../headers.js';

export type NodeRequest = IncomingMessage | Http2ServerRequest;
export type NodeResponse = ServerResponse | Http2ServerResponse;

function joined(value: OutgoingHttpHeader | undefined): string | undefined {
  return Array.isArray(value) ? value.join(', ') : value?.toString();
}

export function requestHeaders(req: NodeRequest): ReadHeader {
  return (name) => joined(req.headers[name]);
}

export function replyHeaders(res: NodeResponse): ReplyHeaders {
  return {
    get: (name) => joined(res.getHeader(name)),
    set: (name, value) => void res.setHeader(name, value),
    // Removing even an absent header changes how node:http frames the body.
    delete: (name) => void (res.hasHeader(name) && res.removeHeader(name)),
  };
}

function dropPairs(raw: string[], name: string): void {
  for (let i = raw.length - 2; i >= 0; i -= 2) {
    if (raw[i]?.toLowerCase() === name) raw.splice(i, 2);
  }
}

/** Replaces or removes a request header, in each form that Node offers it. */
export function rewriteRequestHeader(req: NodeRequest, name: string, value?: string): void {
  // Read first: Node builds these lazily, from the raw headers as it counted them.
  const { headers, rawHeaders = [], headersDistinct = {} } = req as Partial<IncomingMessage>;
  dropPairs(rawHeaders, name);
  delete headers?.[name];
  delete headersDistinct[name];
  if (value === undefined) return;
  req.headers[name] = value;
  headersDistinct[name] = [value];
  rawHeaders.push(name, value);
}

/** Removes a trailer of a request that has arrived, in each form that Node offers it. */
export function dropRequestTrailer(req: NodeRequest, name: string): void {
  const { trailers, rawTrailers = [], trailersDistinct } = req as Partial<IncomingMessage>;
  dropPairs(rawTrailers, name);
  delete trailers?.[name];
  delete trailersDistinct?.[name];
}

/** Sets the headers given to `writeHead`: an object, a list of pairs or a flat list. */
export function mergeHeaders(res: NodeResponse, given: unknown): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given ?? {})) {
      if (name) res.setHeader(name, value as string);
    }
    return;
  }
  const flat = (Array.isArray(given[0]) ? given.flat() : given) as string[];
  if (flat.length % 2 !== 0) throw wrongValue('headers', 'names and values in turn', given);
  const seen = new Set<string>();
  for (let i = 0; i < flat.length; i += 2) {
    const [name = '', value] = flat.slice(i, i + 2) as [string, string];
    if (seen.has(name.toLowerCase())) res.appendHeader(name, value);
    else res.setHeader(name, value);
    seen.add(name.toLowerCase());
  }
}

/** What node:http notes as headers are removed or stored, and then frames the body by. */
const FRAMING = [
  '_removedTE',
  '_removedContLen',
  '_removedConnection',
  '_hasBody',
  'chunkedEncoding',
] as const;

/** Gives the function that puts the headers back as they are now. */
export function saveHeaders(res: NodeResponse): () => void {
  const saved = res.getHeaders();
  const fields = res as Partial<Record<(typeof FRAMING)[number], boolean>>;
  const framing = FRAMING.map((name) => fields[name]);
  return () => {
    const { sendDate } = res;
    for (const name of res.getHeaderNames()) {
      if (!(name in saved) && !name.startsWith(':')) res.removeHeader(name);
    }
    for (const [name, value] of Object.entries(saved)) {
      if (value !== undefined && res.getHeader(name) !== value) res.setHeader(name, value);
    }
    res.sendDate = sendDate;
    if (!isHttp2(res)) FRAMING.forEach((name, i) => (fields[name] = framing[i]));
  };
}

export function isHttp2(res: NodeResponse): res is Http2ServerResponse {
  return 'createPushResponse' in res;
}

/** Also that of a reply which waits for its turn on it. A test tool's reply may have no request. */
export const socketOf = (res: NodeResponse) => (res.req as NodeRequest | undefined)?.socket;

/** The client has left, or the reply was destroyed. */
export function isGone(res: NodeResponse): boolean {
  if (isHttp2(res)) return res.stream.destroyed || res.stream.closed;
  return res.destroyed || socketOf(res)?.destroyed === true;
}

/** False also for a pipelined reply that is still waiting for the socket. */
export const canSendNow = (res: NodeResponse): boolean =>
  !isGone(res) && (isHttp2(res) || res.socket?.writable === true);

/** Calls `listener` once, when the reply closes or can no longer be sent. Gives the way to cancel. */
export function whenGone(res: NodeResponse, listener: () => void): () => void {
  const stream = isHttp2(res) ? res.stream : undefined;
  // Node never closes a pipelined reply that is still waiting for the socket.
  const socket = stream || res.socket ? undefined : socketOf(res);
  // Nor one that is reset with no error code while a write is pending.
  const close = () => onNextTurn(() => res.destroy());
  const cancel = () => {
    res.off('close', call);
    stream?.off('aborted', close);
    if (socket) waitersOn(socket).delete(call);
  };
  const call = () => (cancel(), listener());
  res.prependListener('close', call);
  stream?.once('aborted', close);
  if (socket) waitersOn(socket).add(call);
  return cancel;
}

const waiters = new WeakMap<EventEmitter, Set<() => void>>();

/** One listener serves all the replies that wait for a socket, or Node would warn of a leak. */
function waitersOn(socket: EventEmitter): Set<() => void> {
  const known = waiters.get(socket);
  if (known) return known;
  const listeners = new Set<() => void>();
  waiters.set(socket, listeners);
  socket.once('close', () => listeners.forEach((listener) => listener()));
  return listeners;
}

/** node:http sends them only after a chunked body. */
export function hasTrailers(res: NodeResponse): boolean {
  return Boolean((res as { _trailer?: string })._trailer);
}

/** node:http2's `addTrailers` goes through this, which its types lack. */
interface TrailerSetter {
  setTrailer(name: string, value: string): void;
}

/** Lets `passes` decide, by name, on each trailer as it is set. */
export function screenTrailers(res: NodeResponse, passes: (name: string) => boolean): void {
  if (isHttp2(res)) {
    const setTrailer = (res as unknown as TrailerSetter).setTrailer.bind(res);
    Object.assign(res, {
      setTrailer: (name: string, value: string) =>
        void (passes(`${name}`) && setTrailer(name, value)),
    });
    return;
  }
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on `res`
  const { addTrailers } = res;
  Object.assign(res, {
    addTrailers(given: object) {
      const pairs = (Array.isArray(given) ? given : Object.entries(given)) as [string, string][];
      addTrailers.call(
        res,
        pairs.filter(([name]) => passes(`${name}`)),
      );
    },
  });
}

/**
 * Keeps headers out of the reply, even if earlier middleware sets them as the head is written, as
 * those for sessions do. Only Node's own last step comes after all of them.
 */
export function banHeaders(res: NodeResponse, names: readonly string[]): void {
  type Step = (this: unknown, ...args: unknown[]) => unknown;
  const [owner, method] = isHttp2(res) ? [res.stream, 'respond'] : [res, '_storeHeader'];
  const steps = owner as unknown as Record<string, Step | undefined>;
  const step = steps[method];
  if (!step) return;
  steps[method] = (...args) => {
    // Each is given the response's own table of headers, by their lower-case names.
    const table = args[isHttp2(res) ? 0 : 1] as Record<string, unknown> | null | undefined;
    for (const name of names) delete table?.[name];
    return step.apply(owner, args);
  };
}

const BEYOND_ASCII = /[^\0-\x7f]/;

/** node:http's `flushHeaders` would send such a head as UTF-8, where a write sends its bytes. */
export function hasHeadBeyondAscii(res: NodeResponse): boolean {
  return BEYOND_ASCII.test((res as { _header?: string | null })._header ?? '');
}

/**
 * Whether `end` can be left to write the head, and so to frame the body as it would without us.
 * node:http2's passes over `writeHead`, and node:http's garbles a file name beyond ASCII.
 */
export function endWritesHead(res: NodeResponse): boolean {
  return !isHttp2(res) && !BEYOND_ASCII.test(joined(res.getHeader('content-disposition')) ?? '');
}

/** The client waits for a 100 Continue that the server has taken upon itself, and not yet sent. */
export function owesContinue(res: NodeResponse): boolean {
  if (isHttp2(res)) {
    const sent = res.stream.sentInfoHeaders?.some((headers) => headers[':status'] === 100);
    return res.req.headers.expect === '100-continue' && !sent;
  }
  const fields = res as { _expect_continue?: boolean; _sent100?: boolean };
  return fields._expect_continue === true && !fields._sent100;
}

const HEADERS_SENT = { get: () => true, configurable: true };

export function refuseHeaders(): never {
  const error = new Error('Cannot set headers after they are sent to the client');
  throw Object.assign(error, { code: 'ERR_HTTP_HEADERS_SENT' });
}

/**
 * Makes a reply whose headers are kept back act as if they were sent, since frameworks go by that
 * to tell whether a request has been answered. Gives the function that undoes it.
 */
export function freezeHeaders(res: NodeResponse): () => void {
  if (!isHttp2(res)) {
    // All of node:http's checks read this field, and so does middleware such as express-session.
    const fields = res as { _header?: string | null };
    fields._header = '\r\n';
    return () => void (fields._header = null);
  }
  const setters = res as unknown as Record<string, unknown>;
  const { setHeader, appendHeader, removeHeader } = setters;
  setters.setHeader = setters.appendHeader = setters.removeHeader = refuseHeaders;
  Object.defineProperty(res, 'headersSent', HEADERS_SENT);
  return () => {
    Object.assign(res, { setHeader, appendHeader, removeHeader });
    // A stream that has closed takes no head, and would go back to saying that it has none.
    if (!isGone(res)) Reflect.deleteProperty(res, 'headersSent');
  };
}
