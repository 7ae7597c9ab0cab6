// ETags, conditions, Vary and the cache, by RFC 9110 and RFC 9111.
import fs from 'node:fs';
import http from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import express from 'express';
import { describe, expect, test } from 'vitest';
import { compression, compressResponse } from 'zstd-mt/http';
import { Popularity } from '../../dist/http/cache/popularity.js';
import { KiB, MiB, noise, pieces, text } from '../support/data.mjs';
import { expectBytes, scratchFolder } from '../support/harness.mjs';
import { fresh, isCached, untilCached } from './cache-support.mjs';
import { availableDictionary, CODINGS, connect, page, SERVERS, serveNode } from './support.mjs';
import { TEXT, ZSTD } from './support.mjs';

const TAGGED = { ...TEXT, etag: '"v1"' };
const ADAPTERS = SERVERS.filter(([name]) => /node:http$|Hono/.test(name));

/** Answers 304 to its own tag, as a handler does. */
const revalidating = (route) => (asked) =>
  asked['if-none-match'] === '"v1"' ? { status: 304, headers: { etag: '"v1"' } } : route(asked);

async function* haltingly(body, size) {
  for (const [i, piece] of [...pieces(body, size)].entries()) {
    if (i === 1) await setTimeout(15);
    yield piece;
  }
}

describe.each(ADAPTERS)('%s', (_name, serve) => {
  test.each([...CODINGS, 'dcz'])(
    'a strong tag has the same bytes in %s, whole or streamed at any pace',
    async (coding) => {
      const body = text(270 * KiB);
      const headers = { ...TAGGED, 'content-length': `${body.length}` };
      const options = { dictionaries: [{ bytes: page }] };
      const client = await serve(options, ({ size }) => ({
        headers,
        body: size ? Readable.from(haltingly(body, Number(size))) : body,
      }));
      const asked = {
        'accept-encoding': coding,
        'available-dictionary': availableDictionary(page),
      };
      const [whole, ...streamed] = await Promise.all(
        ['', 7001, 200_000].map((size) => client.send('/', { ...asked, size })),
      );
      expect(whole.headers.etag).toMatch(new RegExp(`^"v1~${coding}`));
      for (const { raw, headers } of streamed) {
        expect(headers.etag).toBe(whole.headers.etag);
        expectBytes(raw, whole.raw);
      }
    },
  );

  test.each([2 * MiB, 2 * MiB + 5000])('so has one of %i bytes, in segments', async (size) => {
    const body = Buffer.alloc(size, text(700 * KiB));
    const headers = { ...TAGGED, 'content-length': `${size}` };
    const client = await serve({}, ({ piece }) => ({
      headers,
      body: piece ? Readable.from(haltingly(body, Number(piece))) : body,
    }));
    const [whole, ...streamed] = await Promise.all(
      ['', 70_001, MiB].map((piece) => client.send('/', { ...ZSTD, piece })),
    );
    expectBytes(await whole.content(), body);
    for (const { raw } of streamed) expectBytes(raw, whole.raw);
  });

  test('a level that was asked for keeps its window across a large body', async () => {
    const body = Buffer.alloc(3 * MiB, noise(100 * KiB));
    const client = await serve({ level: 3 }, () => ({ headers: TAGGED, body }));
    const reply = await client.send('/', ZSTD);
    expectBytes(await reply.content(), body);
    expect(reply.raw.length).toBeLessThan(110 * KiB);
  });

  test('a live reply has a weak tag, which still revalidates', async () => {
    const route = () => ({ headers: TAGGED, body: Readable.from(haltingly(page, 30_000)) });
    const client = await serve({}, revalidating(route));
    const { etag } = (await client.send('/', ZSTD)).headers;
    const again = await client.send('/', { ...ZSTD, 'if-none-match': etag });
    expect([etag, again.status, again.headers.etag]).toEqual(['W/"v1~zstd"', 304, etag]);
  });

  test("the cache's smaller bytes have a tag of their own, and both revalidate", async () => {
    const body = fresh();
    const client = await serve(
      { cache: true },
      revalidating(() => ({ headers: TAGGED, body })),
    );
    const ask = (more) => client.send('/', { ...ZSTD, ...more });
    const first = await ask();
    await untilCached(ask, body);
    const tags = [first, await ask()].map(({ headers }) => headers.etag);
    expect(tags).toEqual(['"v1~zstd"', '"v1~zstd-best"']);
    for (const tag of tags) {
      const { status, headers } = await ask({ 'if-none-match': tag });
      expect([status, headers.etag]).toEqual([304, tag]);
    }
  });

  test('a 304 has no plain tag, unless the client is sure to have the plain body', async () => {
    const client = await serve({}, ({ etag = '"v1"', size }) => ({
      status: 304,
      headers: { etag, ...(size && { 'content-length': size }) },
    }));
    const tagFor = async (asked) => (await client.send('/', { ...ZSTD, ...asked })).headers.etag;
    const byDate = { 'if-modified-since': new Date().toUTCString() };
    expect(await tagFor(byDate)).toBeUndefined();
    expect(await tagFor({ 'if-none-match': '*' })).toBeUndefined();
    expect(await tagFor({ ...byDate, 'if-none-match': '"v1"' })).toBe('"v1"');
    expect(await tagFor({ ...byDate, 'accept-encoding': 'identity' })).toBe('"v1"');
    expect(await tagFor({ ...byDate, size: '100' })).toBe('"v1"');
    expect(await tagFor({ ...byDate, etag: 'W/"v1"' })).toBe('W/"v1"');
  });

  test.each([
    ['dcz', 'same-origin', 'cors', 'Sec-Fetch-Site'],
    ['dcz', 'cross-site', 'navigate', 'Sec-Fetch-Site, Sec-Fetch-Mode'],
    ['zstd', 'cross-site', 'no-cors', 'Sec-Fetch-Site, Sec-Fetch-Mode'],
    ['dcz', 'cross-site', 'cors', 'Sec-Fetch-Site, Sec-Fetch-Mode, Origin'],
  ])('Vary names all that chose %s for %s, %s', async (coding, site, mode, fields) => {
    const headers = { ...TAGGED, 'access-control-allow-origin': 'https://a.example' };
    const options = { dictionaries: [{ bytes: page }] };
    const client = await serve(
      options,
      revalidating(() => ({ headers, body: page })),
    );
    const asked = {
      'accept-encoding': 'zstd, dcz',
      'available-dictionary': availableDictionary(page),
      'sec-fetch-site': site,
      'sec-fetch-mode': mode,
      origin: 'https://a.example',
    };
    const vary = `Accept-Encoding, Available-Dictionary, ${fields}`;
    const reply = await client.send('/', asked);
    const again = await client.send('/', { ...asked, 'if-none-match': reply.headers.etag });
    expect([reply.coding, reply.headers.vary]).toEqual([coding, vary]);
    expect([again.status, again.headers.vary]).toEqual([304, vary]);
  });

  test("a dictionary heeds its request's conditions", async () => {
    const dictionaries = [{ bytes: page, url: '/d', match: '/*' }];
    const client = await serve({ dictionaries }, () => ({ status: 404 }));
    const ask = (more) => client.send('/d', { ...ZSTD, ...more });
    const { etag } = (await ask()).headers;
    const conditions = [{ 'if-match': etag }, { 'if-match': '"old"' }, { 'if-none-match': '*' }];
    const replies = await Promise.all(conditions.map(ask));
    expect(replies.map(({ status }) => status)).toEqual([200, 412, 304]);
  });
});

test('an ETag in a trailer never names an encoded body', async () => {
  const client = await serveNode(compression(), (req, res) => {
    res.writeHead(200, req.url === '/announced' ? { ...TEXT, trailer: 'ETag' } : TEXT).write(page);
    res.addTrailers({ ETag: '"v1"', Took: '1' });
    res.end();
  });
  const seen = async (path) => {
    const { coding, stream } = await client.send(path, ZSTD);
    return [coding, stream.trailers];
  };
  expect(await seen('/announced')).toEqual([undefined, { etag: '"v1"', took: '1' }]);
  expect(await seen('/late')).toEqual(['zstd', { took: '1' }]);
});

test('no plain range resumes an encoded body', async () => {
  const at = scratchFolder();
  fs.writeFileSync(at('page.txt'), page);
  const setHeaders = (res) => res.setHeader('ETag', '"v1"');
  const app = express().set('env', 'test').use(compression(), express.static(at(), { setHeaders }));
  const client = await connect(http.createServer(app));
  const statusFor = async (more) =>
    (await client.send('/page.txt', { ...ZSTD, range: 'bytes=9-', ...more })).status;
  const { etag } = (await client.send('/page.txt', ZSTD)).headers;
  expect(await statusFor({ 'if-match': etag })).toBe(412);
  expect(await statusFor({ 'if-range': etag })).toBe(200);
  expect(await statusFor({ 'if-match': `${etag}, "v1"` })).toBe(206);

  const request = new Request(client.origin, { headers: { ...ZSTD, 'if-match': etag } });
  const range = new Response('a', { status: 206, headers: TAGGED });
  expect((await compressResponse(request, range)).status).toBe(412);
});

test("the cache heeds a request's no-store, and takes no quoted word for a directive", async () => {
  const routes = {
    '/no-store': [{ 'cache-control': 'max-age=0, No-Store' }, {}],
    '/quoted': [{ authorization: 'Bearer a' }, { 'cache-control': 'no-cache="a, public, b"' }],
    '/kept': [{ 'cache-control': 'no-cache' }, {}],
  };
  for (const route of Object.values(routes)) route.push(fresh());
  const client = await serveNode(compression({ cache: true }), (req, res) =>
    res.writeHead(200, { ...TEXT, ...routes[req.url][1] }).end(routes[req.url][2]),
  );
  const ask = (path) => client.send(path, { ...ZSTD, ...routes[path][0] });
  for (const path of ['/no-store', '/quoted']) for (let i = 0; i < 3; i++) await ask(path);
  await untilCached(() => ask('/kept'), routes['/kept'][2]);
  for (const path of ['/no-store', '/quoted']) {
    expect(await isCached(await client.send(path, ZSTD)), path).toBe(false);
  }
});

test('a full cache settles among equals, and still follows a change of taste', () => {
  const ROOM = 20;
  const kept = new Map();
  const popularity = new Popularity(() => kept.size);
  let [seed, admissions] = [1, 0];
  function send(first, kinds) {
    const key = first + ((seed = (seed * 48_271) % 2_147_483_647) % kinds);
    const known = kept.get(key);
    const tally = known ?? popularity.see(key);
    const [oldest] = kept.size === ROOM ? kept : [];
    if (known) popularity.count(known);
    else if (popularity.admits(tally, oldest ? [oldest[1]] : [])) admissions++;
    else return;
    kept.delete(known ? key : oldest?.[0]);
    kept.set(key, tally);
  }
  for (const kinds of [50, 300, 2000]) {
    admissions = 0;
    kept.clear();
    for (let i = 0; i < 30_000; i++) send(1000 * kinds, kinds);
    expect(admissions, `among ${kinds}`).toBeLessThan(2 * ROOM);
  }
  for (let i = 0; i < 2000; i++) send(0, ROOM / 2);
  expect([...kept.keys()].filter((key) => key < ROOM)).toHaveLength(ROOM / 2);
});
