// The adapter for node:http, node:http2, Connect, Express and Koa.
import { BODY_RULES, bodyLimitsOf, Refusal, type DecompressionOptions } from '../bodies/check.js';
import { decodeBody } from '../bodies/decode.js';
import { PERSONAL_HEADERS, type DictionaryReply } from '../dictionaries.js';
import { Exchange } from '../exchange.js';
import { hasCompressibleType } from '../headers.js';
import {
  checkHttpOptions,
  policyOf,
  REPLY_RULES,
  type Policy,
  type ReplyOptions,
} from '../policy.js';
import type { UsualRequest, UsualResponse } from './express-types.js';
import {
  banHeaders,
  isGone,
  replyHeaders,
  requestHeaders,
  rewriteRequestHeader,
  type NodeRequest,
  type NodeResponse,
} from './messages.js';
import { NodeReply } from './reply.js';

/** Options of {@link compression}. `filter` gets Express's types, if they are installed. */
export interface CompressionOptions<Req = UsualRequest, Res = UsualResponse> extends ReplyOptions {
  /** Whether a reply may be encoded, asked when its headers are set. Default `compression.filter`. */
  filter?(this: void, req: Req, res: Res): boolean;
}

/** The same, for a filter that is given Node's own objects. */
export type RawOptions = CompressionOptions<NodeRequest, NodeResponse>;

type Middleware = (req: NodeRequest, res: NodeResponse, next: () => void) => void;

const CONDITIONS = ['if-match', 'if-none-match'] as const;

/** Express cuts its mount path from `url`. */
export const targetOf = (req: NodeRequest & { originalUrl?: string }): string =>
  req.originalUrl ?? req.url ?? '/';

/**
 * Sets `res` up to be encoded. Gives the reply to send, if the request is for a dictionary.
 * @internal
 */
export function attach(
  req: NodeRequest,
  res: NodeResponse,
  policy: Policy,
  filter: RawOptions['filter'] = compression.filter,
): DictionaryReply | undefined {
  if (res.headersSent) return undefined;
  const { method = 'GET' } = req;
  const exchange = new Exchange(
    policy,
    method,
    targetOf(req),
    requestHeaders(req),
    replyHeaders(res),
  );
  for (const name of CONDITIONS) {
    const tags = exchange.unmarked(name);
    if (tags !== undefined) rewriteRequestHeader(req, name, tags);
  }
  new NodeReply(res, exchange, () => filter(req, res));
  const own = exchange.dictionaryReply();
  if (own) banHeaders(res, PERSONAL_HEADERS);
  return own;
}

function send(res: NodeResponse, { status, headers, body }: DictionaryReply): void {
  res.statusCode = status;
  for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
  res.end(body && res.req.method !== 'HEAD' ? body : '');
}

/**
 * Middleware that encodes each reply in the best coding that its client takes. It adds
 * `res.flush()`, and takes the options of the `compression` package.
 */
export function compression<
  Req extends NodeRequest = UsualRequest,
  Res extends NodeResponse = UsualResponse,
>(options?: CompressionOptions<Req, Res> | null): Middleware {
  const checked = checkHttpOptions<RawOptions>(options, REPLY_RULES);
  const policy = policyOf(checked);
  return function compression(req, res, next) {
    const reply = attach(req, res, policy, checked.filter);
    if (reply) send(res, reply);
    else next();
  };
}

/** The default filter: whether the reply's `Content-Type` is one that compresses. */
compression.filter = (_req: NodeRequest, res: NodeResponse): boolean =>
  hasCompressibleType(replyHeaders(res).get);

function refuse(res: NodeResponse, error: unknown): void {
  if (res.headersSent || isGone(res)) return;
  if (!(error instanceof Refusal)) return void res.destroy(error as Error);
  const headers = { ...error.headers, 'Content-Type': 'text/plain; charset=utf-8' };
  const body = Buffer.from(`${error.message}\n`);
  send(res, { status: error.statusCode, headers, body });
}

/**
 * Middleware that decodes request bodies; it goes before any body parser. It answers a bad body
 * itself, with 400, 413 or 415, and then does not call `next`.
 */
export function decompression(options?: DecompressionOptions | null): Middleware {
  const limits = bodyLimitsOf(checkHttpOptions(options, BODY_RULES));
  return function decompression(req, res, next) {
    decodeBody(req, res, req, {
      limits: () => limits,
      proceed: () => next(),
      refuse: (error) => refuse(res, error),
    });
  };
}
