import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { decompress } from 'zstd-mt';
import { compression, compressResponse } from 'zstd-mt/http';
import { addon } from '../../dist/engine/addon.js';
import { KiB, pieces } from '../support/data.mjs';
import { expectBytes, failure } from '../support/harness.mjs';
import { atLevel, fresh, isCached, untilCached } from './cache-support.mjs';
import {
  availableDictionary,
  decoded,
  eventually,
  page,
  SERVERS,
  serveNode,
  TEXT,
  ZSTD,
} from './support.mjs';

const cache = true;

/** Serves `routes[path]`, each being `{ body, headers }`. */
function serveRoutes(routes, options = { cache }, before = () => {}) {
  const encode = compression(options);
  return serveNode(
    (req, res, next) => (before(req, res), encode(req, res, next)),
    (req, res) =>
      res.writeHead(200, { ...TEXT, ...routes[req.url].headers }).end(routes[req.url].body),
  );
}

/** Jobs run in order, so when a later body is cached, every earlier one has had its chance. */
function settle(client, routes) {
  const { body } = (routes['/later'] = { body: fresh(2000) });
  return untilCached(() => client.send('/later', ZSTD), body);
}

describe.each(SERVERS)('%s', (_name, serve) => {
  test.each(['whole', 'streamed'])(
    'a %s body is served from memory, until it changes',
    async (form) => {
      let [body, calls, asked] = [fresh(), 0, 0];
      const headers = { ...TEXT, etag: '"never changes"' };
      const client = await serve({ cache }, () => {
        calls++;
        return { headers, body: form === 'whole' ? body : Readable.from(pieces(body, 4000)) };
      });
      const ask = () => (asked++, client.send('/', ZSTD));
      expect(await isCached(await ask())).toBe(false);
      await untilCached(ask, body);
      body = Buffer.from(body).fill('!', 3000, 3001);
      expectBytes(await (await ask()).content(), body);
      expect(calls).toBe(asked);
    },
  );
});

test('each coding is kept, at its best', async () => {
  const body = fresh();
  const client = await serveRoutes(
    { '/': { body } },
    { cache, dictionaries: [{ bytes: page.subarray(-3000) }] },
  );
  for (const [coding, best] of [
    ['gzip', zlib.gzipSync(body, { level: 9 })],
    ['deflate', zlib.deflateSync(body, { level: 9 })],
    ['br', zlib.brotliCompressSync(body)],
  ]) {
    const ask = () => client.send('/', { 'accept-encoding': coding });
    await eventually(async () => (await ask()).raw.equals(best)).toBe(true);
    expect((await ask()).headers['content-length']).toBe(`${best.length}`);
  }
  const dictionary = page.subarray(-3000);
  const holding = {
    'accept-encoding': 'dcz',
    'available-dictionary': availableDictionary(dictionary),
  };
  const ask = () => client.send('/', holding, { dictionary });
  const first = await ask();
  await eventually(async () => (await ask()).raw.length).toBeLessThan(first.raw.length);
  expectBytes(await (await ask()).content(), body);
});

test('strings are known by their bytes, in any encoding', async () => {
  const body = Buffer.concat([fresh(), Buffer.from('żółć')]);
  const client = await serveNode(compression({ cache }), (req, res) => {
    const encoding = req.url.slice(1);
    res.writeHead(200, TEXT).end(body.toString(encoding), encoding);
  });
  await untilCached(() => client.send('/utf8', ZSTD), body);
  for (const path of ['/hex', '/latin1'])
    expectBytes((await client.send(path, ZSTD)).raw, atLevel(19, body));
});

test('replies that are private, or seen once, stay out', async () => {
  const routes = {
    '/private': { headers: { 'cache-control': 'max-age=9, Private' } },
    '/field': { headers: { 'cache-control': 'private="x-user"' } },
    '/no-store': { headers: { 'cache-control': 'no-store' } },
    '/cookie': { headers: { 'set-cookie': 'a=1' } },
    '/session': {},
    '/authorized': { asked: { authorization: 'Bearer a' } },
    '/once': { times: 1 },
    '/public': { headers: { 'cache-control': 'public' }, asked: { authorization: 'Bearer a' } },
  };
  // As session middleware does, after we have seen the head.
  const session = (req, res) => {
    const { writeHead } = res;
    if (req.url !== '/session') return;
    res.writeHead = (...args) => writeHead.apply(res.setHeader('set-cookie', 'a=1'), args);
  };
  const client = await serveRoutes(routes, { cache }, session);
  const paths = Object.keys(routes);
  const ask = (path) => client.send(path, { ...ZSTD, ...routes[path].asked });
  for (const path of paths) {
    routes[path].body = fresh();
    for (let i = 0; i < (routes[path].times ?? 2); i++) await ask(path);
  }
  await settle(client, routes);
  const cached = [];
  for (const path of paths) if (await isCached(await ask(path))) cached.push(path);
  expect(cached).toEqual(['/public']);
});

test('a body with the hash of another is not given its bytes', async () => {
  const hashOf = (bytes) => {
    const hasher = new addon.Hasher();
    hasher.update(bytes, 0, 0);
    return hasher.digest() >>> 1;
  };
  const base = fresh(1500);
  const numbered = (i) => Buffer.concat([base, Buffer.from(`${i}`.padStart(7))]);
  const routes = {};
  const client = await serveRoutes(routes);
  await settle(client, routes);
  const known = new Map();
  for (let i = 0; !routes['/b']; i++) {
    const hash = hashOf(numbered(i));
    if (known.has(hash))
      Object.assign(routes, {
        '/a': { body: numbered(known.get(hash)) },
        '/b': { body: numbered(i) },
      });
    known.set(hash, i);
  }
  await untilCached(() => client.send('/a', ZSTD), routes['/a'].body);
  for (let i = 0; i < 3; i++)
    expectBytes(await (await client.send('/b', ZSTD)).content(), routes['/b'].body);
});

test('a buffer that the handler uses again cannot spoil an entry', async () => {
  const routes = { '/': { body: fresh() } };
  const original = Buffer.from(routes['/'].body);
  const client = await serveRoutes(routes);
  await untilCached(() => client.send('/', ZSTD), original);
  const reused = routes['/'].body.fill('x', 0, 100);
  expectBytes(await (await client.send('/', ZSTD)).content(), reused);
  routes['/'].body = original;
  expectBytes((await client.send('/', ZSTD)).raw, atLevel(19, original));
});

test('maxSize evicts the least recent, and distinct replies evict nothing', async () => {
  const routes = Object.fromEntries(['/a', '/b', '/c'].map((path) => [path, { body: fresh() }]));
  const client = await serveRoutes(routes, { cache: { maxSize: '20kb' } });
  const ask = (path) => client.send(path, ZSTD);
  for (const path of ['/a', '/b']) await untilCached(() => ask(path), routes[path].body);
  for (let i = 0; i < 10; i++) {
    routes['/flood'] = { body: fresh() };
    await ask('/flood');
  }
  expect(await isCached(await ask('/a'))).toBe(true);
  await untilCached(() => ask('/c'), routes['/c'].body);
  expect([await isCached(await ask('/a')), await isCached(await ask('/b'))]).toEqual([true, false]);
});

describe.each(SERVERS.filter(([name]) => /node:http|Hono/.test(name)))(
  '%s, gathering',
  (_name, serve) => {
    const options = { cache: { maxSize: 64 * KiB } };

    test('a body that outgrows the cache is streamed whole', async () => {
      const client = await serve(options, () => ({ body: Readable.from(pieces(page, 9000)) }));
      expectBytes(await (await client.send('/', ZSTD)).content(), page);
    });

    test('a body that ends short of its length does not look whole', async () => {
      const body = new PassThrough();
      body.write('a start');
      setImmediate(() => body.write(', and more'));
      const headers = { ...TEXT, 'content-length': '5000' };
      const client = await serve(
        options,
        () => (setTimeout(() => body.end(), 2), { headers, body }),
      );
      await failure(async () => decompress((await client.send('/', ZSTD)).raw));
    });
  },
);

test('a handler may wait for each write, and fill the same buffer again', async () => {
  const body = fresh();
  const client = await serveNode(compression({ cache }), async (_req, res) => {
    res.writeHead(200, TEXT);
    const reused = Buffer.alloc(4000);
    for (const piece of pieces(body, reused.length)) {
      await new Promise((resolve) => res.write(reused.subarray(0, piece.copy(reused)), resolve));
    }
    res.end();
  });
  await untilCached(() => client.send('/', ZSTD), body);
});

test('flush() ends the gathering', async () => {
  const client = await serveNode(compression({ cache }), (_req, res) => {
    res.writeHead(200, TEXT).write('early');
    res.flush();
    res.end(page);
  });
  const head = await client.open('/', ZSTD);
  expect(head.headers).not.toHaveProperty('content-length');
  expectBytes(await buffer(decoded(head)), `early${page}`);
});

test('compressResponse finds its cache under options that are written anew', async () => {
  const body = fresh();
  const request = new Request('http://localhost/', { headers: ZSTD });
  const ask = async () => {
    const reply = await compressResponse(request, new Response(body, { headers: TEXT }), { cache });
    const raw = Buffer.from(await reply.arrayBuffer());
    return { raw, content: () => decompress(raw) };
  };
  await untilCached(ask, body);
});

test('in a flood of new bodies, one that is kept is still found', async () => {
  const request = new Request('http://localhost/', { headers: ZSTD });
  const options = { cache: { maxSize: 999 * KiB } };
  async function ask(body) {
    const reply = await compressResponse(request, new Response(body, { headers: TEXT }), options);
    const raw = Buffer.from(await reply.arrayBuffer());
    return { raw, content: () => decompress(raw) };
  }
  const popular = fresh();
  await untilCached(() => ask(popular), popular);
  const flood = Array.from({ length: 100 }, () => fresh(1100));
  const replies = await Promise.all([...flood, popular].map(ask));
  expectBytes(replies.pop().raw, atLevel(19, popular));
  expectBytes(await replies.pop().content(), flood.at(-1));
});
