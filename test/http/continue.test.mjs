// Servers that answer `Expect: 100-continue` themselves.
import http from 'node:http';
import http2 from 'node:http2';
import { buffer } from 'node:stream/consumers';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { decompression, fastifyCompression } from 'zstd-mt/http';
import { expectBytes } from '../support/harness.mjs';
import { connect, page, PROTOCOLS } from './support.mjs';

const packed = compressSync(page);
const damaged = packed.subarray(0, -1);

/** Sends `body` only if the server asks for it. */
async function offer(client, body, more, path = '/') {
  const headers = {
    expect: '100-continue',
    'content-type': 'a/b',
    'content-encoding': 'zstd',
    ...more,
  };
  const { req, head } = client.begin(path, headers, 'POST');
  let asked = 0;
  req.on('continue', () => asked++ || req.end(body));
  const { status, stream } = await head;
  return { status, raw: await buffer(stream), asked };
}

describe.each(PROTOCOLS)('%s', (_name, protocol) => {
  function serve(handler, first = () => {}) {
    const decode = decompression();
    // node:http2 offers its compatibility API only to a server that listens for requests.
    const server = (protocol.h2 ? http2 : http).createServer(() => {});
    server.on(
      'checkContinue',
      (req, res) => (first(res), decode(req, res, () => handler(req, res))),
    );
    return connect(server, protocol);
  }

  test('the handler asks for the body, and reads its content or its error', async () => {
    const client = await serve((req, res) => {
      res.writeContinue();
      buffer(req).then(
        (content) => res.end(`${req.headers['content-length']} ${content}`),
        (error) => res.writeHead(error.statusCode).end('mine'),
      );
    });
    const reply = await offer(client, packed);
    expect([reply.asked, `${reply.raw}`]).toEqual([1, `${page.length} ${page}`]);
    expect(await offer(client, damaged)).toEqual({
      status: 400,
      raw: Buffer.from('mine'),
      asked: 1,
    });
  });

  test('a handler that hears no errors is answered for, and sees no end', async () => {
    let ends = 0;
    const client = await serve((req, res) => {
      res.writeContinue();
      req.resume().on('end', () => (ends++, res.end()));
    });
    expect((await offer(client, damaged)).status).toBe(400);
    expect([(await offer(client, packed)).status, ends]).toEqual([200, 1]);
  });

  test('a body that the handler or we refuse is never asked for', async () => {
    const client = await serve((_req, res) => res.writeHead(401).end());
    expect(await offer(client, packed)).toMatchObject({ status: 401, asked: 0 });
    expect(await offer(client, packed, { 'content-encoding': 'lz4' })).toMatchObject({
      status: 415,
      asked: 0,
    });
    expect(await offer(client, packed, { 'content-length': 2 ** 30 })).toMatchObject({
      status: 413,
      asked: 0,
    });
  });

  test('if the body has been asked for, the handler waits for it as usual', async () => {
    const handler = (req, res) => res.end(req.headers['content-length']);
    const client = await serve(handler, (res) => res.writeContinue());
    expect(`${(await offer(client, packed)).raw}`).toBe(`${page.length}`);
  });
});

async function expectEcho(server) {
  const client = await connect(server);
  expectBytes((await offer(client, packed)).raw, page);
  expect((await offer(client, damaged)).status).toBe(400);
}

test('Express, with a later middleware that asks', () => {
  const app = express().set('env', 'test').use(decompression());
  app.use((_req, res, next) => (res.writeContinue(), next()), express.raw({ type: 'a/b' }));
  return expectEcho(
    http.createServer().on(
      'checkContinue',
      app.use((req, res) => res.end(req.body)),
    ),
  );
});

test('Fastify, with a later hook that asks', async () => {
  const app = await Fastify().register(fastifyCompression);
  app.addContentTypeParser('a/b', { parseAs: 'buffer' }, async (_request, body) => body);
  app.addHook('preParsing', async (_request, reply) => void reply.raw.writeContinue());
  await app.post('/', (request) => request.body).ready();
  await expectEcho(app.server.on('checkContinue', app.routing));
});
