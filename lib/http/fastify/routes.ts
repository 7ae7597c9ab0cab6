// What a Fastify route says of itself: its `compress` and `decompress`, and its limit on a body.
import { channel } from 'node:diagnostics_channel';
import { isObject } from '../../options/rules.js';

export interface Switches {
  compress?: unknown;
  decompress?: unknown;
}

/** A request shows no more of its route's options than this. */
export interface RouteConfig extends Switches {
  [OPTIONS]?: Switches;
}

export interface Route extends Switches {
  config?: RouteConfig;
}

export interface RoutedRequest {
  headers: { 'content-type'?: string };
  routeOptions?: { config?: RouteConfig; bodyLimit?: number };
}

// Registered symbols, since the hook that sets them may be from another copy of this module.
const OPTIONS = Symbol.for('zstd-mt.route');
const WATCHED = Symbol.for('zstd-mt.watched');

/** An `onRoute` hook. It puts the route's switches where its requests can find them. */
export function noteRoute(route: Route): void {
  const { compress, decompress } = route;
  if (compress === undefined && decompress === undefined) return;
  route.config = { ...route.config, [OPTIONS]: { compress, decompress } };
}

/** As under @fastify/compress, they may be in `config` instead, which then wins. */
export function switchesOf(config: RouteConfig | undefined): Switches {
  const noted = config?.[OPTIONS];
  return {
    compress: config?.compress ?? noted?.compress,
    decompress: config?.decompress ?? noted?.decompress,
  };
}

// Unless `register` is awaited, the routes below it are declared before the plugin runs. Its hooks
// still apply to them, so their opt-outs must be seen, and only a hook from the very start sees them.
function watch(message: unknown): void {
  const { fastify } = message as { fastify: { addHook(name: string, hook: unknown): unknown } };
  fastify.addHook('onRoute', noteRoute);
  Object.defineProperty(fastify, WATCHED, { value: true });
}

const creations = channel('fastify.initialization');
// Once in a process: a test runner loads us for each file, and a subscriber would keep each in memory.
if (!(WATCHED in creations)) {
  creations.subscribe(watch);
  Object.defineProperty(creations, WATCHED, { value: true });
}

/** False if `app` was made before this module was loaded. */
export const wasWatched = (app: object): boolean => WATCHED in app;

interface Parser {
  asString?: boolean;
  asBuffer?: boolean;
  bodyLimit?: number;
}

interface Context {
  _parserOptions?: { limit?: number | null };
  contentTypeParser?: { getParser?(type: string): Parser | undefined };
}

/**
 * The limit that Fastify would put on this body if it were plain. `routeOptions` does not tell that
 * a parser has a limit of its own, or that it takes a stream and has none, so look where Fastify does.
 */
export function bodyLimitOf(request: RoutedRequest): number {
  const key = Object.getOwnPropertySymbols(request).find(
    (each) => each.description === 'fastify.context',
  );
  const found: unknown = key && Reflect.get(request, key);
  const context: Context = isObject(found) ? found : {};
  const parser = context.contentTypeParser?.getParser?.(request.headers['content-type'] ?? '');
  if (!parser || context._parserOptions?.limit) return request.routeOptions?.bodyLimit ?? Infinity;
  const buffers = parser.asString === true || parser.asBuffer === true;
  return buffers ? (parser.bodyLimit ?? Infinity) : Infinity;
}
