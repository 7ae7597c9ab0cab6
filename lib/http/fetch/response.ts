// The adapter for servers that speak in Fetch's `Request` and `Response`.
import { wrongType } from '../../errors.js';
import { isObject } from '../../options/rules.js';
import { ABORTABLE_SIZE } from '../coders.js';
import { Exchange } from '../exchange.js';
import {
  declaredLength,
  hasCompressibleType,
  isEventStream,
  type ReplyHeaders,
} from '../headers.js';
import {
  checkHttpOptions,
  policyOf,
  REPLY_RULES,
  type CachePool,
  type Policy,
  type ReplyOptions,
} from '../policy.js';
import { FetchBody } from './body.js';

/** Options of {@link compressResponse}. An object is read once, when it is first given. */
export interface CompressResponseOptions extends ReplyOptions {
  /** Whether a reply may be encoded. By default, if its `Content-Type` is one that compresses. */
  filter?: (request: Request, response: Response) => boolean;
}

const DEFAULTS: CompressResponseOptions = {};
const policies = new WeakMap<object, Policy>();
/** Options that are written anew in each call must still find their cache. */
const caches: CachePool = new Map();

function policyFor(options: CompressResponseOptions): Policy {
  let policy = policies.get(options);
  if (!policy) {
    policy = policyOf(checkHttpOptions(options, REPLY_RULES), caches);
    policies.set(options, policy);
  }
  return policy;
}

/**
 * The headers to send. Changes go to the handler's response too, where it allows them, because Hono
 * copies that one's headers over those of any response that replaces it.
 */
class Draft implements ReplyHeaders {
  readonly headers: Headers;
  /** The handler's response has every change. */
  mirrored = true;

  constructor(readonly original: Response) {
    this.headers = new Headers(original.headers);
  }

  readonly get = (name: string) => this.headers.get(name) ?? undefined;

  set(name: string, value: string): void {
    this.#change((headers) => headers.set(name, value));
  }

  delete(name: string): void {
    this.#change((headers) => headers.delete(name));
  }

  #change(change: (headers: Headers) => void): void {
    change(this.headers);
    try {
      // Until its body is asked for, Hono's Response keeps the Headers that it was given, which
      // other replies may share.
      void this.original.body;
      if (this.mirrored) change(this.original.headers);
    } catch {
      this.mirrored = false; // those of a fetched response or a redirect are immutable
    }
  }
}

function checkMessage(value: unknown, name: string, takes: string): void {
  if (isObject(value) && typeof (value as Partial<Request>).headers?.get === 'function') return;
  throw wrongType(name, takes, value);
}

function discard(body: ReadableStream | null): void {
  body?.cancel().catch(() => undefined);
}

/**
 * Gives `response` in the best coding that `request` takes. Use the result in its place: its body is
 * consumed, and its headers may be changed.
 */
export async function compressResponse(
  request: Request,
  response: Response,
  options?: CompressResponseOptions | null,
): Promise<Response> {
  options ??= DEFAULTS;
  const { filter } = options;
  const policy = policyFor(options);
  checkMessage(request, 'request', 'a Request (in Hono, c.req.raw)');
  checkMessage(response, 'response', 'a Response');
  // An upgrade or a network error, neither of which can be made anew.
  if (response.status < 200) return response;

  const draft = new Draft(response);
  const { headers } = draft;
  const target = request.url.replace(/^[^/]*\/\/[^/]*/, '');
  const read = (name: string) => request.headers.get(name) ?? undefined;
  const exchange = new Exchange(policy, request.method, target, read, draft);

  // Any other status, such as a 401, is the application's word on this URL.
  const own = response.ok || response.status === 404 ? exchange.dictionaryReply() : undefined;
  if (own) {
    discard(response.body);
    for (const [name, value] of Object.entries(own.headers)) draft.set(name, value);
  }
  const content = exchange.isHead ? null : own?.body;
  const source = own ? new Response(content, { status: own.status }) : response;
  const { status, statusText } = source;
  const reply = (body: ReadableStream | Uint8Array | null) =>
    new Response(body, { status, statusText, headers });

  if (exchange.splices(status)) {
    discard(source.body);
    return new Response(null, { status: 412 });
  }

  const size = declaredLength(draft.get);
  const coding = exchange.choose(status, size, () =>
    filter ? filter.call(options, request, response) : hasCompressibleType(draft.get),
  );
  if (!coding || !(source.body || exchange.isHead)) {
    return draft.mirrored && !own ? response : reply(source.body);
  }
  if (exchange.revalidate(status)) {
    discard(source.body);
    return new Response(null, { status: 304, headers });
  }

  // Hono answers HEAD with the body of GET, by which it is judged as GET would be.
  const body = source.body && new FetchBody(source.body);
  const events = isEventStream(draft.get);
  const atHand = events ? undefined : await body?.whole();
  if (atHand && !exchange.suitsWhole(atHand.length)) return reply(atHand);
  const whole = atHand ?? (await body?.gathered(exchange, size));
  if (!whole) {
    if (!body) return (exchange.label(coding), reply(null));
    const stream = exchange.planStream(coding);
    exchange.label(coding, stream.form);
    if (!exchange.isHead) return reply(body.encoded(stream.coding, stream.shape));
    body.cancel();
    return reply(null);
  }

  const sighting = exchange.lookUp(coding, whole, whole.length);
  const signal = whole.length >= ABORTABLE_SIZE ? request.signal : undefined;
  const encoded =
    sighting?.encoded ?? (await exchange.encode(coding, whole, { signal, streamed: !atHand }));
  if (!encoded) return reply(whole);
  exchange.label(coding, sighting?.encoded ? 'best' : 'usual');
  if (exchange.isHead) return reply(null);
  if (!sighting?.encoded) exchange.remember(coding, sighting, whole);
  draft.delete('Transfer-Encoding');
  draft.set('Content-Length', String(encoded.length));
  return reply(encoded);
}
