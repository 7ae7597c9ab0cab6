// The adapter for Fastify. Its types are our own, so that they compile where Fastify is absent.
/// <reference types="fastify" />
import type { Readable } from 'node:stream';
import { attempt } from '../../engine/loop/runner.js';
import { boolean, checkedOnUse, rules } from '../../options/rules.js';
import {
  BODY_RULES,
  Refusal,
  TooLarge,
  type BodyLimits,
  type DecompressionOptions,
} from '../bodies/check.js';
import { decodeBody } from '../bodies/decode.js';
import type { NodeRequest, NodeResponse } from '../node/messages.js';
import { attach, type RawOptions } from '../node/middleware.js';
import { checkHttpOptions, REPLY_RULES } from '../policy.js';
import { bodyLimitOf, noteRoute, wasWatched, type Route, type RoutedRequest } from './routes.js';
import { RouteSettings } from './settings.js';

/** Those of `compression` and of `decompression`. `filter` is given the raw request and response. */
export interface FastifyCompressionOptions extends RawOptions, DecompressionOptions {
  /** `false` leaves replies alone, but on routes that set `compress` themselves. */
  compress?: boolean;
  /** `false` leaves request bodies alone, but on routes that set `decompress` themselves. */
  decompress?: boolean;
}

declare module 'fastify' {
  interface RouteShorthandOptions {
    /** `false` leaves this route's replies alone. Options are laid over the plugin's. */
    compress?: boolean | RawOptions;
    /** `false` leaves this route's request bodies alone. Options are laid over the plugin's. */
    decompress?: boolean | DecompressionOptions;
  }
}

interface Request extends RoutedRequest {
  raw: NodeRequest;
  server: Instance;
}

interface Reply {
  raw: NodeResponse;
  code(status: number): Reply;
  headers(headers: Record<string, string>): Reply;
  send(body: unknown): unknown;
}

type Done = (error?: unknown, payload?: Readable) => void;

/** The nearest instance, itself or above it, on which the plugin is registered. */
const SCOPE = Symbol('zstd-mt.scope');

interface Instance {
  [SCOPE]?: Instance;
  log: { warn(message: string): void };
  printRoutes(): string;
  addHook(name: 'onRoute', hook: (route: Route) => void): unknown;
  addHook(name: 'onRequest', hook: (request: Request, reply: Reply, done: Done) => void): unknown;
  addHook(
    name: 'preParsing',
    hook: (request: Request, reply: Reply, payload: Readable, done: Done) => void,
  ): unknown;
}

/** `register` passes its own options on to the plugin. */
const REGISTER_RULES = {
  prefix: checkedOnUse,
  logLevel: checkedOnUse,
  logSerializers: checkedOnUse,
};
const RULES = rules(
  REPLY_RULES,
  BODY_RULES,
  { compress: boolean, decompress: boolean },
  REGISTER_RULES,
);

function decodePayload(
  request: Request,
  reply: Reply,
  payload: Readable,
  limits: BodyLimits,
  done: Done,
): void {
  let bodyLimit = Infinity;
  let started = false;
  decodeBody(request.raw, reply.raw, payload, {
    // Plugins such as @fastify/multipart read the raw request, so its content goes there. But an
    // earlier hook that is already listening to it wants the bytes as they were sent.
    inPlace: payload.readableFlowing === null,
    limits() {
      bodyLimit = bodyLimitOf(request);
      return { ...limits, maxOutputSize: Math.min(limits.maxOutputSize, bodyLimit) };
    },
    proceed(content) {
      started = true;
      done(null, content);
    },
    refuse(error) {
      if (reply.raw.headersSent) return;
      if (error instanceof Refusal) reply.headers(error.headers);
      if (error instanceof TooLarge && bodyLimit <= limits.maxOutputSize) {
        Object.assign(error, { code: 'FST_ERR_CTP_BODY_TOO_LARGE' });
      }
      if (started) reply.send(error);
      else done(error);
    },
  });
}

function addHooks(app: Instance, options: FastifyCompressionOptions): void {
  const routes = new RouteSettings(options);
  if (!wasWatched(app) && !app.printRoutes().startsWith('(empty tree)')) {
    app.log.warn(
      'zstd-mt cannot see the "compress" and "decompress" options of routes that were declared ' +
        'before it ran. Await app.register(fastifyCompression) before declaring any route.',
    );
  }
  // Where the plugin is registered again further in, that one alone has the say.
  Object.defineProperty(app, SCOPE, { value: app, configurable: true });
  const settingsFor = (request: Request) =>
    request.server[SCOPE] === app ? routes.of(request.routeOptions?.config) : undefined;

  app.addHook('onRoute', (route) => {
    noteRoute(route);
    routes.of({ ...route.config });
  });
  app.addHook('onRequest', (request, reply, done) => {
    const encoding = routes.publisherOf(request.raw) ?? settingsFor(request)?.encoding;
    const own = encoding && attach(request.raw, reply.raw, encoding.policy, encoding.filter);
    if (own) reply.code(own.status).headers(own.headers).send(own.body);
    else done();
  });
  app.addHook('preParsing', (request, reply, payload, done) => {
    const limits = 'content-encoding' in request.raw.headers && settingsFor(request)?.limits;
    if (limits) decodePayload(request, reply, payload, limits, done);
    else done();
  });
}

/**
 * A Fastify plugin that encodes replies and decodes request bodies, for `app.register`. A route's
 * own `compress` and `decompress` switch either off, or give it options.
 */
export function fastifyCompression(app: object, options: FastifyCompressionOptions): Promise<void> {
  return attempt(() =>
    Promise.resolve(addHooks(app as Instance, checkHttpOptions(options, RULES))),
  );
}

// As fastify-plugin does: the hooks then apply where the plugin is registered, not only inside it.
Object.assign(fastifyCompression, {
  [Symbol.for('skip-override')]: true,
  [Symbol.for('fastify.display-name')]: 'zstd-mt',
});
