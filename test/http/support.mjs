// Real servers of each kind around the same routes, and a client that hides nothing.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { createAdaptorServer } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { expect, onTestFinished } from 'vitest';
import { createDecompressStream } from 'zstd-mt';
import { compression, compressResponse, fastifyCompression } from 'zstd-mt/http';
import { text } from '../support/data.mjs';

export const page = text(40_000);
export const TEXT = { 'content-type': 'text/plain' };
export const EVENTS = { 'content-type': 'text/event-stream' };
export const ZSTD = { 'accept-encoding': 'zstd' };
export const CODINGS = ['zstd', 'br', 'gzip'];

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
export const availableDictionary = (bytes) => `:${sha256(bytes).toString('base64')}:`;
export const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 5 });

/** A reply's content, as a stream. It refuses the windows that a browser does. */
export function decoded({ headers, stream }, dictionary) {
  const create = {
    zstd: () => createDecompressStream({ maxWindowLog: 23 }),
    dcz: () => createDecompressStream({ maxWindowLog: 23, prefix: dictionary }),
    br: zlib.createBrotliDecompress,
    gzip: zlib.createGunzip,
    deflate: zlib.createInflate,
  }[headers['content-encoding']];
  return create ? stream.pipe(create()) : stream;
}

/** Listens on loopback until the test ends, and gives a client for it. */
export async function connect(server, { h2 = false } = {}) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const session = h2 && http2.connect(origin).on('error', () => {});
  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(() => {
    (session || agent).destroy();
    for (const socket of sockets) socket.destroy();
    server.close();
  });

  /** Gives the request, still open for writing, and the promise of its reply's head. */
  function begin(path, headers = {}, method = 'GET') {
    const req = h2
      ? session.request({ ':path': path, ':method': method, ...headers })
      : http.request(origin + path, { method, headers, agent });
    const head = once(req, 'response').then(([res]) =>
      h2
        ? { status: res[':status'], headers: res, stream: req }
        : { status: res.statusCode, headers: res.headers, stream: res.on('error', () => {}) },
    );
    return { req: req.on('error', () => {}), head };
  }
  function open(path, headers, { method, body } = {}) {
    const { req, head } = begin(path, headers, method);
    req.end(body);
    return head;
  }
  async function send(path, headers, options) {
    const head = await open(path, headers, options);
    const raw = await buffer(head.stream);
    const content = () =>
      buffer(decoded({ ...head, stream: Readable.from([raw]) }, options?.dictionary));
    return { ...head, raw, content, coding: head.headers['content-encoding'] };
  }
  const post = (body, headers) => send('/', headers, { method: 'POST', body });
  return { origin, begin, open, send, post };
}

/** A node:http or node:http2 server of `handler` behind `middleware`. */
export function serveNode(middleware, handler, { h2 } = {}) {
  const listener = (req, res) => middleware(req, res, () => handler(req, res));
  return connect((h2 ? http2 : http).createServer(listener), { h2 });
}

export const PROTOCOLS = [
  ['node:http', { h2: false }],
  ['node:http2', { h2: true }],
];

const nodeHandler = (route) => (req, res) => {
  const { status = 200, headers = TEXT, body } = route(req.headers);
  res.writeHead(status, headers);
  if (!(body instanceof Readable)) return res.end(body);
  body.on('error', (error) => res.destroy(error)).pipe(res);
  return res.on('close', () => body.destroy());
};

async function serveFastify(options, route, h2) {
  const app = Fastify({ http2: h2 }).register(fastifyCompression, options);
  app.get('/*', (request, reply) => {
    const { status = 200, headers = TEXT, body } = route(request.headers);
    reply.code(status).headers(headers).send(body);
  });
  await app.ready();
  return connect(app.server, { h2 });
}

function serveHono(options, route) {
  const app = new Hono();
  app.use(async (c, next) => {
    await next();
    c.res = await compressResponse(c.req.raw, c.res, options);
  });
  app.get('*', (c) => {
    const { status = 200, headers = TEXT, body = null } = route(c.req.header());
    return c.body(body instanceof Readable ? Readable.toWeb(body) : body, status, headers);
  });
  return connect(createAdaptorServer({ fetch: app.fetch }));
}

/**
 * Each is `(options, route)`, and gives a client. `route` takes a request's headers and gives
 * `{ status, headers, body }`, the body being bytes or a Readable.
 */
export const SERVERS = Object.entries({
  'node:http': (options, route) => serveNode(compression(options), nodeHandler(route)),
  'node:http2': (options, route) =>
    serveNode(compression(options), nodeHandler(route), { h2: true }),
  Express: (options, route) =>
    connect(http.createServer(express().use(compression(options), nodeHandler(route)))),
  Fastify: (options, route) => serveFastify(options, route, false),
  'Fastify on HTTP/2': (options, route) => serveFastify(options, route, true),
  Hono: serveHono,
});
