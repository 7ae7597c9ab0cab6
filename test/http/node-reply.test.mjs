// A wrapped response must act as a plain one does.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { compress, decompress, frameInfo } from 'zstd-mt';
import { compression, decompression } from 'zstd-mt/http';
import { MiB, noise, text } from '../support/data.mjs';
import { expectBytes, failure } from '../support/harness.mjs';
import { CODINGS, decoded, EVENTS, eventually, page, PROTOCOLS } from './support.mjs';
import { serveNode, TEXT, ZSTD } from './support.mjs';

describe.each(PROTOCOLS)('%s', (_name, protocol) => {
  const serve = (handler, options) => serveNode(compression(options), handler, protocol);

  /** A request under way, with the server's side of it in the test's hands. */
  async function exchange(headers = ZSTD) {
    let arrive;
    const arrived = new Promise((resolve) => (arrive = resolve));
    const client = await serve((_req, res) => arrive(res));
    const head = client.open('/', headers);
    return { head, res: await arrived };
  }

  test('the headers of an event stream go out before any event', async () => {
    const client = await serve((_req, res) => res.writeHead(200, EVENTS));
    expect((await client.open('/', ZSTD)).headers['content-encoding']).toBe('zstd');
  });

  test.each(CODINGS)('flushHeaders and flush send what there is, in %s', async (coding) => {
    const { head, res } = await exchange({ 'accept-encoding': coding });
    res.flush(); // with nothing to flush
    res.setHeader('content-type', 'text/html');
    res.flushHeaders();
    let received = '';
    const content = decoded(await head).on('data', (chunk) => (received += chunk));
    res.write('3c703e', 'hex');
    res.flush();
    await eventually(() => received).toBe('<p>');
    res.end();
    await once(content, 'end');
  });

  test.each(CODINGS)('a client that does not read holds the writer back, in %s', async (coding) => {
    const { head, res } = await exchange({ 'accept-encoding': coding });
    res.writeHead(200, TEXT);
    const sent = [];
    let drained;
    for (let stalled = false; !stalled;) {
      expect(sent.length, 'chunks taken').toBeLessThan(400);
      sent.push(noise(MiB / 4, sent.length));
      if (res.write(sent.at(-1))) continue;
      expect(res.writableNeedDrain).toBe(true);
      drained = once(res, 'drain');
      stalled = await Promise.race([drained.then(() => false), setTimeout(100, true)]);
    }
    const content = buffer(decoded(await head));
    await drained;
    expect(res.writableNeedDrain).toBe(false);
    res.end();
    expectBytes(await content, Buffer.concat(sent));
  });

  test('callbacks are called once, in order', async () => {
    const calls = [];
    const note = (name) => (error) => calls.push(error?.code ?? name);
    const { head, res } = await exchange();
    res.writeHead(200, TEXT);
    expect(res.write('a', note('first'))).toBe(true);
    res.write(new Uint8Array([98]), undefined, note('second'));
    expect(res.end('c', 'utf8', note('end'))).toBe(res);
    expect(`${await buffer(decoded(await head))}`).toBe('abc');
    await eventually(() => calls).toEqual(['first', 'second', 'end']);
  });

  test('a reply that is still being encoded counts as sent', async () => {
    const { head, res } = await exchange();
    res.setHeader('content-type', 'text/plain');
    res.end(page);
    expect([res.headersSent, res.writableEnded]).toEqual([true, true]);
    const sent = expect.objectContaining({ code: 'ERR_HTTP_HEADERS_SENT' });
    expect(() => res.setHeader('late', '1')).toThrow(sent);
    expect(() => res.writeHead(500)).toThrow(sent);
    res.statusCode = 500;
    res.end('again');
    const late = new Promise((resolve) => res.write('more', resolve));
    expect((await late).code).toBe('ERR_STREAM_WRITE_AFTER_END');
    expect((await head).status).toBe(200);
    expectBytes(await buffer(decoded(await head)), page);
  });

  test.each([
    ['an object', { ...TEXT, 'set-cookie': ['a=1', 'b=2'] }],
    ['a flat list', ['Content-Type', 'text/plain', 'Set-Cookie', 'a=1', 'set-cookie', 'b=2']],
    ['pairs', [...Object.entries(TEXT), ['set-cookie', 'a=1'], ['set-cookie', 'b=2']]],
  ])('writeHead takes %s', async (_form, headers) => {
    const client = await serve((_req, res) => res.writeHead(404, headers).end(page));
    const reply = await client.send('/', ZSTD);
    expect([reply.status, reply.coding]).toEqual([404, 'zstd']);
    expect(reply.headers['set-cookie']).toEqual(['a=1', 'b=2']);
  });

  test('a wrong argument throws, and leaves the reply usable', async () => {
    const { head, res } = await exchange();
    res.setHeader('content-type', 'text/plain');
    expect(() => res.writeHead(1000)).toThrow(/status code/i);
    expect(() => res.writeHead(200, 'line\nbreak')).toThrow(TypeError);
    expect(() => res.write(42)).toThrow(TypeError);
    expect(() => res.end({})).toThrow(TypeError);
    res.writeHead(200).end(page);
    expectBytes(await buffer(decoded(await head)), page);
  });

  test('a reply that is left alone keeps its length', async () => {
    const client = await serve((_req, res) => res.end('héllo'));
    // node:http2 states none by itself.
    const stated = protocol.h2 ? undefined : '6';
    expect((await client.send('/', ZSTD)).headers['content-length']).toBe(stated);
  });

  test('trailers follow an encoded body', async () => {
    const { head, res } = await exchange();
    res.writeHead(200, { ...TEXT, trailer: 'took' }).addTrailers({ took: '3' });
    res.end(page);
    const { stream } = await head;
    const h2Trailers = protocol.h2 && once(stream, 'trailers');
    expectBytes(await buffer(decoded(await head)), page);
    expect(protocol.h2 ? (await h2Trailers)[0].took : stream.trailers.took).toBe('3');
  });

  test('a body that ends short of its Content-Length does not look whole', async () => {
    const { head, res } = await exchange();
    res.writeHead(200, { ...TEXT, 'content-length': page.length + 1 }).write(page);
    res.flush();
    const { stream } = await head;
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk) === 1 && res.end());
    await new Promise((resolve) => stream.on('close', resolve));
    expect((await failure(() => decompress(Buffer.concat(chunks)))).code).toBe('ZSTD_TRUNCATED');
  });

  test.each(['before', 'after'])(
    'writes fail softly if the client left %s the first',
    async (when) => {
      const responses = [];
      const client = await serve((_req, res) => responses.push(res));
      const { req, head } = client.begin('/', ZSTD);
      head.catch(() => {});
      req.end();
      await eventually(() => responses).toHaveLength(1);
      const [res] = responses;
      res.setHeader('content-type', 'text/plain');
      if (when === 'after') res.write(page);
      req.destroy();
      await once(res, 'close');
      expect(await new Promise((resolve) => res.write(page, resolve))).toBeInstanceOf(Error);
      res.flush();
      res.end(page);
    },
  );

  test('mounted twice, it encodes once, as the later one says', async () => {
    const later = compression({ level: 19 });
    const client = await serve((req, res) =>
      later(req, res, () => res.writeHead(200, TEXT).end(page)),
    );
    const { raw } = await client.send('/', ZSTD);
    expectBytes(raw, await compress(page, { level: 19, checksum: false }));
  });

  test('each request keeps its AsyncLocalStorage context', async () => {
    const storage = new AsyncLocalStorage();
    const seen = {};
    const [encode, decode] = [compression(), decompression()];
    const middleware = (req, res, next) =>
      storage.run(req.url, () => encode(req, res, () => decode(req, res, next)));
    const handler = async (req, res) => {
      const note = (stage) => (seen[req.url] ??= []).push(`${stage} ${storage.getStore()}`);
      note('next');
      const body = await buffer(req);
      res.writeHead(200, TEXT);
      if (req.url.startsWith('/stream')) {
        // 'drain' is owed only after a write that returns false, which the first need not.
        let hasRoom = res.write(text(MiB / 4), () => note('write'));
        while (hasRoom) hasRoom = res.write(page);
        await new Promise((resolve) => res.once('drain', () => resolve(note('drain'))));
      }
      res.end(body, () => note('end'));
    };
    const client = await serveNode(middleware, handler, protocol);
    const post = { method: 'POST', body: await compress(page) };
    const paths = ['/whole1', '/stream1', '/whole2', '/stream2', '/whole3'];
    await Promise.all(
      paths.map((path) => client.send(path, { ...ZSTD, 'content-encoding': 'zstd' }, post)),
    );
    for (const path of paths) {
      const stages = path.startsWith('/stream')
        ? ['drain', 'end', 'next', 'write']
        : ['end', 'next'];
      await eventually(() => seen[path].toSorted()).toEqual(stages.map((s) => `${s} ${path}`));
    }
  });
});

test('a whole body over 8 MiB at level 22 has a window of 8 MiB', async () => {
  const body = Buffer.alloc(9 * MiB, 'a');
  const client = await serveNode(compression({ level: 22 }), (_req, res) =>
    res.writeHead(200, TEXT).end(body),
  );
  const reply = await client.send('/', ZSTD);
  expect(frameInfo(reply.raw).windowSize).toBe(8 * MiB);
  expectBytes(await reply.content(), body);
});

test("level 'auto' falls as the queue grows, and comes back", async () => {
  const body = text(MiB / 4);
  const [idle, busiest] = await Promise.all(
    [6, -3].map((level) => compress(body, { level, checksum: false })),
  );
  // They are all ended in one tick, so the queue is the same on any machine of this many cores.
  const burst = 8 * availableParallelism() + 2;
  const waiting = [];
  const client = await serveNode(compression({ level: 'auto' }), (req, res) => {
    waiting.push(res.writeHead(200, TEXT));
    if (req.url === '/alone' || waiting.length === burst) {
      for (const each of waiting.splice(0)) each.end(body);
    }
  });
  expectBytes((await client.send('/alone', ZSTD)).raw, idle);
  const replies = await Promise.all(Array.from({ length: burst }, () => client.send('/', ZSTD)));
  const sizes = new Set(replies.map(({ raw }) => raw.length));
  expect([sizes.has(idle.length), sizes.has(busiest.length)]).toEqual([true, true]);
  expectBytes((await client.send('/alone', ZSTD)).raw, idle);
});

test('a header that HTTP/2 forbids fails the reply, not the process', async () => {
  const handler = (_req, res) => res.writeHead(200, { ...TEXT, 'keep-alive': 'timeout=5' });
  const client = await serveNode(compression(), handler, { h2: true });
  expect((await failure(() => client.open('/', ZSTD))).code).toBe('ERR_HTTP2_STREAM_ERROR');
});

test('headers that were sent past the middleware leave the reply alone', async () => {
  const client = await serveNode(compression(), (_req, res) => {
    Object.getPrototypeOf(res).writeHead.call(res, 200, TEXT).end(page);
  });
  expectBytes((await client.send('/', ZSTD)).raw, page);
});

test('trailers follow a whole body', async () => {
  const client = await serveNode(compression(), (_req, res) => {
    res.writeHead(200, TEXT).addTrailers({ 'x-rows': '7' });
    res.end(page);
  });
  const { coding, stream } = await client.send('/', ZSTD);
  expect([coding, stream.trailers['x-rows']]).toEqual(['zstd', '7']);
});
