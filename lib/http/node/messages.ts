// What node:http and node:http2 differ in, and what neither has a method for.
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

/** Replaces or removes a request header, in each form that Node offers it. */
export function rewriteRequestHeader(req: NodeRequest, name: string, value?: string): void {
  // Read first: Node builds these lazily, from the raw headers as it counted them.
  const { headers, rawHeaders = [], headersDistinct = {} } = req as Partial<IncomingMessage>;
  for (let i = rawHeaders.length - 2; i >= 0; i -= 2) {
    if (rawHeaders[i]?.toLowerCase() === name) rawHeaders.splice(i, 2);
  }
  delete headers?.[name];
  delete headersDistinct[name];
  if (value === undefined) return;
  req.headers[name] = value;
  headersDistinct[name] = [value];
  rawHeaders.push(name, value);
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

export function isHttp2(res: NodeResponse): res is Http2ServerResponse {
  return 'createPushResponse' in res;
}

/** The client has left, or the reply was destroyed. */
export function isGone(res: NodeResponse): boolean {
  return isHttp2(res) ? res.stream.destroyed || res.stream.closed : res.destroyed;
}

/** Calls `listener`, perhaps twice, when the reply closes or can no longer be sent. */
export function whenGone(res: NodeResponse, listener: () => void): void {
  res.prependOnceListener('close', listener);
  // Node never closes a reply that is reset with no error code while a write is pending.
  if (isHttp2(res)) res.stream.once('aborted', () => onNextTurn(() => res.destroy()));
  // Nor a pipelined one that is still waiting for the socket.
  else if (!res.socket) res.req.once('close', () => res.req.socket.destroyed && listener());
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

/** Hides a getter of the prototype. */
export function shadow(res: NodeResponse, name: string, get: () => unknown): void {
  Object.defineProperty(res, name, { get, configurable: true });
}

export const always = () => true;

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
  shadow(res, 'headersSent', always);
  return () => {
    Object.assign(res, { setHeader, appendHeader, removeHeader });
    Reflect.deleteProperty(res, 'headersSent');
  };
}
