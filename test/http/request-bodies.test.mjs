import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setImmediate, setTimeout } from 'node:timers/promises';
import zlib from 'node:zlib';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, test } from 'vitest';
import { compressSync, skippableFrame } from 'zstd-mt';
import { decompression, fastifyCompression } from 'zstd-mt/http';
import { KiB, MiB, noise, pieces, text } from '../support/data.mjs';
import { bomb, frame, rawBlock } from '../support/frames.mjs';
import { expectBytes } from '../support/harness.mjs';
import { connect, eventually, page, PROTOCOLS, serveNode } from './support.mjs';

const as = (coding) => ({ 'content-type': 'application/octet-stream', 'content-encoding': coding });
const echo = async (req, res) => res.end(await buffer(req));

const serveFastify = (h2) => async (options) => {
  const app = Fastify({ http2: h2, bodyLimit: 8 * MiB }).register(fastifyCompression, options);
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_req, body, done) => done(null, body));
  await app.post('/', (request) => request.body).ready();
  return connect(app.server, { h2 });
};

/** Each echoes a request's content. */
const SERVERS = Object.entries({
  'node:http': (options) => serveNode(decompression(options), echo),
  'node:http2': (options) => serveNode(decompression(options), echo, { h2: true }),
  'Express, after a slow middleware'(options) {
    const app = express()
      .use((_req, _res, next) => setTimeout(10).then(next))
      .use(decompression(options), express.raw({ limit: '8mb' }), (req, res) => res.end(req.body));
    return connect(http.createServer(app));
  },
  Fastify: serveFastify(false),
  'Fastify on HTTP/2': serveFastify(true),
});

const packed = compressSync(page);
const large = Buffer.concat([text(MiB), noise(200 * KiB)]);
const largePacked = compressSync(large);

describe.each(SERVERS)('%s', (_name, serve) => {
  test('decodes each coding, and passes a plain body on', async () => {
    const client = await serve({});
    for (const [coding, body, content = page] of [
      ['zstd', packed],
      ['ZSTD', largePacked, large],
      ['zstd', compressSync('short'), 'short'],
      ['zstd', compressSync(''), ''],
      ['gzip', zlib.gzipSync(page)],
      ['x-gzip', zlib.gzipSync(large, { level: 1 }), large],
      ['deflate', zlib.deflateSync(page)],
      ['br', zlib.brotliCompressSync('short'), 'short'],
      ['identity', page],
    ]) {
      const reply = await client.post(body, as(coding));
      expect(reply.status, coding).toBe(200);
      expectBytes(reply.raw, content);
    }
  });

  test('an empty body has nothing to decode, however it is framed', async () => {
    const client = await serve({});
    for (const coding of ['zstd', 'br', 'gzip', 'deflate']) {
      const { req, head } = client.begin('/', as(coding), 'POST');
      req.write('');
      req.end();
      const { status, stream } = await head;
      expect([status, (await buffer(stream)).length], coding).toEqual([200, 0]);
    }
    expect((await client.post('', { ...as('lz4'), 'content-length': 0 })).status).toBe(200);
  });

  test('decodes several frames that come a byte at a time', async () => {
    const frames = [compressSync('one, '), skippableFrame('note'), compressSync('two')];
    const { req, head } = (await serve({})).begin('/', as('zstd'), 'POST');
    for (const byte of pieces(Buffer.concat(frames), 1)) {
      await new Promise((resolve) => req.write(byte, resolve));
      await setImmediate();
    }
    req.end();
    expect(`${await buffer((await head).stream)}`).toBe('one, two');
  });

  test('answers a damaged or cut body with 400, and goes on serving', async () => {
    const client = await serve({});
    const flipped = Buffer.from(packed);
    flipped[flipped.length - 1] ^= 1;
    for (const [coding, body] of [
      ['zstd', packed.subarray(0, -1)],
      ['zstd', flipped],
      ['zstd', Buffer.concat([packed, Buffer.from('stray bytes')])],
      ['zstd', large],
      ['gzip', zlib.gzipSync(page).subarray(0, -1)],
      ['br', zlib.brotliCompressSync('short').subarray(0, -1)],
    ]) {
      const reply = await client.post(body, as(coding));
      expect([reply.status, `${reply.raw}`]).toEqual([400, expect.stringContaining(coding)]);
    }
    expectBytes((await client.post(packed, as('zstd'))).raw, page);
  });

  test.each([
    ['a stated size over the limit', {}, 'zstd', frame([], { claim: 64 * MiB + 1 })],
    ['a window over 8 MiB', {}, 'zstd', frame([rawBlock('hi', false)], { windowLog: 24 })],
    ['a bomb', { maxOutputSize: 2 * MiB }, 'zstd', bomb(1024 * MiB)],
    ['a gzip bomb', { maxOutputSize: KiB }, 'gzip', zlib.gzipSync(Buffer.alloc(MiB))],
    ['frames of nothing', { maxOutputSize: KiB }, 'zstd', skippableFrame(Buffer.alloc(4 * KiB))],
  ])('answers %s with 413 before the request ends', async (_what, options, coding, start) => {
    const { req, head } = (await serve(options)).begin('/', as(coding), 'POST');
    req.write(start);
    expect((await head).status).toBe(413);
  });

  test('takes a body that is just within the limits', async () => {
    const client = await serve({ maxOutputSize: page.length, maxWindowLog: 24 });
    expectBytes(
      (await client.post(frame([rawBlock(page)], { windowLog: 24 }), as('zstd'))).raw,
      page,
    );
  });

  test.each(['compress', 'gzip, zstd', 'constructor'])('answers %j with 415', async (coding) => {
    const { status, headers } = await (await serve({})).post(packed, as(coding));
    expect([status, headers['accept-encoding']]).toEqual([415, 'zstd, br, gzip, deflate']);
  });
});

describe.each(PROTOCOLS)('%s', (_name, protocol) => {
  test('the headers describe the decoded body', async () => {
    const handler = (req, res) => res.end(JSON.stringify([req.headers, req.rawHeaders]));
    const client = await serveNode(decompression(), handler, protocol);
    const [headers, raw] = JSON.parse((await client.post(packed, as('zstd'))).raw);
    expect(headers['content-length']).toBe(`${page.length}`);
    expect(JSON.stringify([headers, raw])).not.toMatch(/-encoding/i);
    expect(raw.slice(-2)).toEqual(['content-length', `${page.length}`]);
  });

  test('each chunk of content owns its memory', async () => {
    const handler = (req, res) => {
      let spare = 0;
      req.on('data', (chunk) => (spare += chunk.buffer.byteLength - chunk.length));
      req.on('end', () => res.end(`${spare}`));
    };
    const client = await serveNode(decompression(), handler, protocol);
    expect(`${(await client.post(zlib.gzipSync(page), as('gzip'))).raw}`).toBe('0');
  });

  test('a request with no body passes, whatever coding it names', async () => {
    const client = await serveNode(decompression(), echo, protocol);
    expect((await client.send('/', as('zstd'))).status).toBe(200);
  });

  test('a body that the handler ignores is let go', async () => {
    const requests = [];
    const handler = (req, res) => (requests.push(req), res.end());
    const client = await serveNode(decompression(), handler, protocol);
    await client.post(largePacked, as('zstd'));
    await eventually(() => requests[0].readableEnded || requests[0].destroyed).toBe(true);
  });

  test('a handler that replies first still reads the whole body', async () => {
    let [size, ended] = [0, false];
    const handler = (req, res) => {
      req.on('data', (chunk) => (size += chunk.length)).pause();
      req.on('end', () => (ended = true));
      res.on('close', () => req.resume()).end();
    };
    await (await serveNode(decompression(), handler, protocol)).post(largePacked, as('zstd'));
    await eventually(() => ended).toBe(true);
    expect(size).toBe(large.length);
  });

  test('an upload that stops between frames never reaches the handler', async () => {
    const events = [];
    const decode = decompression();
    const middleware = (req, res, next) => {
      events.push('arrived');
      res.on('close', () => events.push('closed'));
      decode(req, res, next);
    };
    const handler = (req, res) => (events.push(req.url), res.end());
    const client = await serveNode(middleware, handler, protocol);
    const { req, head } = client.begin('/cut', as('zstd'), 'POST');
    head.catch(() => {});
    await new Promise((resolve) => req.write(packed, resolve));
    await eventually(() => events).toContain('arrived');
    req.destroy(new Error('gave up'));
    await eventually(() => events).toContain('closed');
    await client.post(packed, as('zstd'));
    expect(events.filter((event) => event.startsWith('/'))).toEqual(['/']);
  });
});

test.each([
  ['gzip', Buffer.concat([zlib.gzipSync('one'), Buffer.of(0), zlib.gzipSync('two')])],
  ['br', Buffer.concat([zlib.brotliCompressSync('one'), Buffer.from('two')])],
  ['deflate', Buffer.concat([zlib.deflateSync('one'), noise(200 * KiB)])],
])('bytes after the end of %s are not dropped in silence', async (coding, body) => {
  const client = await serveNode(decompression(), echo);
  expect((await client.post(body, as(coding))).status).toBe(400);
});
