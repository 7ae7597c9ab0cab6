// What the handler wrote must reach the client with its meaning whole.
import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, test } from 'vitest';
import { compression, fastifyCompression } from 'zstd-mt/http';
import { noise, pieces } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import { connect, decoded, page, PROTOCOLS, SERVERS, serveNode, TEXT, ZSTD } from './support.mjs';

const NAMED = { ...TEXT, 'content-disposition': 'attachment; filename="café.txt"', 'x-by': 'Zoë' };
const DIGEST = 'sha-256=:AA==:';
const dictionaries = [{ bytes: page, match: '/*', url: '/v1.dict' }];

describe.each(SERVERS)('%s', (_name, serve) => {
  test('HEAD states nothing that GET would not', async () => {
    const client = await serve({ dictionaries }, ({ size }) => ({
      headers: { ...TEXT, etag: '"7"', 'accept-ranges': 'bytes', 'content-length': size },
      body: page.subarray(0, Number(size)),
    }));
    for (const [path, size, coding] of [
      ['/', '5000', 'zstd'],
      ['/', '5000', 'deflate'],
      ['/', '5000', 'identity'],
      ['/', '50', 'zstd'],
      ['/v1.dict', '50', 'zstd'],
    ]) {
      const asked = { size, 'accept-encoding': coding };
      const get = await client.send(path, asked);
      const { headers, raw } = await client.send(path, asked, { method: 'HEAD' });
      const stated = get.coding ? undefined : get.headers['content-length'];
      expect([headers['content-length'], raw.length]).toEqual([stated, 0]);
      for (const name of ['etag', 'vary', 'accept-ranges']) {
        expect(headers[name], name).toBe(get.headers[name]);
      }
    }
  });

  test('a digest that is announced as a trailer keeps the body plain', async () => {
    const headers = { ...TEXT, trailer: 'Server-Timing, Repr-Digest' };
    const client = await serve({}, () => ({ headers, body: Readable.from(pieces(page, 9000)) }));
    const reply = await client.send('/', ZSTD);
    expect(reply.coding).toBeUndefined();
    expectBytes(reply.raw, page);
  });
});

test.each(SERVERS.filter(([name]) => name !== 'Hono'))(
  '%s keeps header bytes beyond ASCII, on whole and streamed replies',
  async (_name, serve) => {
    const client = await serve({}, ({ whole }) => ({
      headers: NAMED,
      body: whole ? page : Readable.from(pieces(page, 9000)),
    }));
    for (const headers of [ZSTD, { ...ZSTD, whole: 'yes' }]) {
      expect((await client.send('/', headers)).headers).toMatchObject(NAMED);
    }
  },
);

describe.each(PROTOCOLS)('%s', (_name, protocol) => {
  const serve = (handler, options) => serveNode(compression(options), handler, protocol);
  const setAll = (res, headers) =>
    Object.entries(headers).forEach((pair) => res.setHeader(...pair));

  test('header bytes survive flushHeaders, an event stream and a body left alone', async () => {
    const client = await serve((req, res) => {
      setAll(res, NAMED);
      if (req.url === '/flushed') res.flushHeaders();
      if (req.url === '/events') res.writeHead(200, { 'content-type': 'text/event-stream' });
      res.end(Buffer.from('short'));
    });
    for (const path of ['/flushed', '/events', '/small']) {
      for (const asked of [ZSTD, {}]) {
        const { headers } = await client.send(path, asked);
        expect({ ...headers, ...TEXT }, path).toMatchObject(NAMED);
      }
    }
  });

  test('a reply that is left alone has the headers that it has without us, and Vary', async () => {
    const handler = (req, res) => {
      const body = { small: 'short', noise: noise(3000), empty: undefined }[req.headers.body];
      if (req.headers.head) res.writeHead(200, TEXT);
      else setAll(res, TEXT);
      res.end(body);
    };
    const ours = await serve(handler);
    const plain = await serveNode((_req, _res, next) => next(), handler, protocol);
    for (const body of ['small', 'noise', 'empty']) {
      for (const head of ['', 'first']) {
        const [got, wanted] = await Promise.all(
          [ours, plain].map((client) => client.send('/', { ...ZSTD, body, head })),
        );
        const comparable = ({ headers }) => ({ ...headers, date: '', vary: '' });
        expect(comparable(got), `${body} ${head}`).toEqual(comparable(wanted));
        expectBytes(got.raw, wanted.raw);
      }
    }
  });

  test('earlier middleware can add to a body that is left alone', async () => {
    const encode = compression();
    const signing = (req, res, next) => {
      const { end } = res;
      res.end = (text) => end.call(res, `${text}, signed`);
      encode(req, res, next);
    };
    const client = await serveNode(
      signing,
      (_req, res) => (setAll(res, TEXT), res.end('a')),
      protocol,
    );
    expect(`${(await client.send('/', ZSTD)).raw}`).toBe('a, signed');
  });

  test('HEAD is judged by its body where the handler gives one', async () => {
    const client = await serve((_req, res) =>
      res.writeHead(200, { ...TEXT, etag: '"7"' }).end(noise(3000)),
    );
    expect((await client.send('/', ZSTD, { method: 'HEAD' })).headers.etag).toBe('"7"');
  });

  test('a 304 does not state the plain length of a body that is sent encoded', async () => {
    const client = await serve((_req, res) => res.writeHead(304, { 'content-length': 5000 }).end());
    expect((await client.send('/', ZSTD)).headers).not.toHaveProperty('content-length');
  });

  test.each([
    ['before the head', undefined, DIGEST],
    ['before the body', undefined, DIGEST],
    ['after the body', 'zstd', undefined],
  ])('a digest trailer set unannounced %s is never false', async (when, coding, digest) => {
    const client = await serve((_req, res) => {
      const sign = (now) =>
        when === now && res.addTrailers({ 'Content-Digest': DIGEST, rows: '7' });
      sign('before the head');
      res.writeHead(200, TEXT);
      sign('before the body');
      res.write(page);
      sign('after the body');
      res.end();
    });
    const { req, head } = client.begin('/', ZSTD);
    const h2Trailers = protocol.h2 && once(req, 'trailers');
    req.end();
    const reply = await head;
    expectBytes(await buffer(decoded(reply)), page);
    const trailers = protocol.h2 ? (await h2Trailers)[0] : reply.stream.trailers;
    expect(reply.headers['content-encoding']).toBe(coding);
    expect([trailers['content-digest'], trailers.rows]).toEqual([digest, '7']);
  });

  test('a dictionary takes no cookie, even one that is set as the head is written', async () => {
    const encode = compression({ dictionaries });
    const session = (req, res, next) => {
      const { writeHead, appendHeader } = res;
      res.setHeader('set-cookie', 'early=1');
      res.writeHead = (...args) => {
        appendHeader.call(res, 'set-cookie', 'late=1');
        return writeHead.apply(res, args);
      };
      encode(req, res, next);
    };
    const client = await serveNode(session, (_req, res) => res.writeHead(200).end(), protocol);
    const { etag } = (await client.send('/v1.dict')).headers;
    for (const asked of [ZSTD, {}, { 'if-none-match': etag }]) {
      const { headers } = await client.send('/v1.dict', asked);
      expect([headers['set-cookie'], headers['cache-control']]).toEqual([
        undefined,
        expect.stringContaining('public'),
      ]);
    }
    expect((await client.send('/')).headers['set-cookie']).toEqual(['early=1', 'late=1']);
  });
});

test('Express: HEAD of res.send has the tag of GET, which revalidates', async () => {
  const app = express()
    .set('etag', 'strong')
    .use(compression(), (_req, res) => res.type('txt').send(page));
  const client = await connect(http.createServer(app));
  const { etag } = (await client.send('/', ZSTD)).headers;
  const { headers } = await client.send('/', ZSTD, { method: 'HEAD' });
  expect([headers.etag, headers['content-length']]).toEqual([etag, undefined]);
  const again = await client.send('/', { ...ZSTD, 'if-none-match': etag }, { method: 'HEAD' });
  expect([again.status, again.headers.etag]).toEqual([304, etag]);
});

test("Fastify: a dictionary takes no hook's cookie, and a digest trailer stays true", async () => {
  const app = Fastify();
  app.addHook('onSend', async (_request, reply) => void reply.header('set-cookie', 'a=1'));
  await app.register(fastifyCompression, { dictionaries });
  app.get('/', (_request, reply) => {
    reply.trailer('rows', async () => '7').trailer('content-digest', async () => DIGEST);
    return reply.headers(TEXT).send(page);
  });
  await app.ready();
  const client = await connect(app.server);
  expect((await client.send('/v1.dict', ZSTD)).headers).not.toHaveProperty('set-cookie');
  const { coding, stream, headers } = await client.send('/', ZSTD);
  expect([coding, stream.trailers['content-digest'], headers['set-cookie']]).toEqual([
    undefined,
    DIGEST,
    ['a=1'],
  ]);
});
