// What Fastify, Express and Hono count on, and would have without us.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import zlib from 'node:zlib';
import { getRequestListener } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { compression, compressResponse, decompression, fastifyCompression } from 'zstd-mt/http';
import { pieces } from '../support/data.mjs';
import { connect, eventually, page, serveNode, TEXT, ZSTD } from './support.mjs';

const JSON_IN_GZIP = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
const upload = zlib.gzipSync(JSON.stringify({ text: `${page}` }));

test.each([
  ['a trailer on a 304', [304, { trailer: 'took', 'x-old': '2' }]],
  ['a wrong value', [200, { 'content-length': 99, 'x-old': '2', 'x-new': 'a\nb' }]],
])('a head that is refused for %s leaves no trace', async (_what, args) => {
  let thrown;
  const client = await serveNode(compression(), (_req, res) => {
    res.setHeader('x-old', '1');
    try {
      res.writeHead(...args);
    } catch (error) {
      thrown = error;
    }
    res.writeHead(500, TEXT).end(page);
  });
  const { status, coding, headers } = await client.send('/', ZSTD);
  expect(thrown).toBeDefined();
  expect([status, coding, headers['x-old'], headers.trailer]).toEqual([
    500,
    'zstd',
    '1',
    undefined,
  ]);
});

test('Fastify answers 304 on a route that has a trailer', async () => {
  const app = await Fastify().register(fastifyCompression);
  app.addHook('onSend', (_request, reply, _payload, done) => (reply.code(304), done(null, '')));
  app.get('/', (_request, reply) => void reply.trailer('took', async () => '1').send(page));
  await app.ready();
  expect((await (await connect(app.server)).send('/', ZSTD)).status).toBe(304);
});

test("Fastify's inject may be given a payload that comes bit by bit", async () => {
  const app = await Fastify().register(fastifyCompression);
  app.post('/', (request) => `${request.body.text.length}`);
  async function* slowly() {
    for (const piece of pieces(upload, 2000)) yield setImmediate(piece);
  }
  const payload = Readable.from(slowly(), { objectMode: false });
  const reply = await app.inject({ method: 'POST', url: '/', headers: JSON_IN_GZIP, payload });
  expect(reply.body).toBe(`${`${page}`.length}`);
});

test.each(['end', 'destroy'])(
  'a whole upload reaches Express and Fastify though its client calls %s',
  async (leave) => {
    const bodies = [];
    const note = (req) => void bodies.push(req.body?.text);
    const fastify = await Fastify().register(fastifyCompression);
    await fastify.post('/', note).ready();
    const fields = Object.entries({ host: 'a', ...JSON_IN_GZIP, 'content-length': upload.length });
    const head = `POST / HTTP/1.1\r\n${fields.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`;
    for (const server of [
      fastify.server,
      http.createServer(express().use(decompression(), express.json(), note)),
    ]) {
      await connect(server);
      const closed = once(server, 'connection').then(([socket]) => once(socket, 'close'));
      const socket = net.connect(server.address().port, '127.0.0.1').on('error', () => {});
      socket.write(Buffer.concat([Buffer.from(head), upload]), () => socket[leave]());
      await closed;
    }
    await eventually(() => bodies.map((text) => text === `${page}`)).toEqual([true, true]);
  },
);

test('a client that closes its side after its request still gets a small reply', async () => {
  const { origin } = await serveNode(compression(), (_req, res) =>
    res.writeHead(200, TEXT).end(page),
  );
  const socket = net.connect(new URL(origin).port, '127.0.0.1');
  socket.end('GET / HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n');
  const reply = await buffer(socket);
  expect(zlib.gunzipSync(reply.subarray(reply.indexOf('\r\n\r\n') + 4))).toEqual(page);
});

test('a decoded request keeps no digest of its encoded bytes', async () => {
  const client = await serveNode(decompression(), async (req, res) => {
    await buffer(req);
    res.end(JSON.stringify([req.headers, req.rawHeaders, req.trailers, req.rawTrailers]));
  });
  const digests = { 'Content-Digest': 'sha-256=:AA==:', 'Content-MD5': 'AA==' };
  const { req, head } = client.begin('/', { 'content-encoding': 'zstd', ...digests }, 'POST');
  req.write(compressSync(page));
  req.addTrailers({ 'Repr-Digest': 'sha-256=:AA==:', rows: '7' });
  req.end();
  const shown = `${await buffer((await head).stream)}`;
  expect(shown).toContain('"rows":"7"');
  expect(shown).not.toMatch(/digest|md5/i);
});

test("Headers that several of Hono's responses share are not changed", async () => {
  getRequestListener(() => {}); // which puts its own Response in place of the global one
  const options = { dictionaries: [{ bytes: page, url: '/d', match: '/*' }] };
  const headers = new Headers({ ...TEXT, etag: '"v1"' });
  for (const [path, asked] of [
    ['/d', ZSTD],
    ['/', ZSTD],
    ['/', {}],
  ]) {
    const request = new Request(`http://localhost${path}`, { headers: asked });
    const reply = await compressResponse(request, new Response(page, { headers }), options);
    expect(reply.headers.get('vary')).toContain('Accept-Encoding');
    expect(Object.fromEntries(headers)).toEqual({ ...TEXT, etag: '"v1"' });
  }
});
