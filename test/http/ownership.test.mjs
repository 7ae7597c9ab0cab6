// What every coding owes a handler: its bytes, its backlog, and no work for a client that has left.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compression, compressResponse } from 'zstd-mt/http';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import { fresh, untilCached } from './cache-support.mjs';
import { closeOf, serveByHand, turns } from './sequences.mjs';
import {
  CODINGS,
  decoded,
  EVENTS,
  eventually,
  PROTOCOLS,
  serveNode,
  TEXT,
  ZSTD,
} from './support.mjs';

const quick = compression({ level: 1, gzip: { level: 1 } });
const wrapped = (req, res) => (quick(req, res, () => {}), res);
const [LARGE, NOISE] = [text(600 * KiB), noise(300 * KiB)];

describe.each(CODINGS)('%s', (coding) => {
  const asked = { 'accept-encoding': coding };

  test('a buffer may be filled again as soon as it has been written', async () => {
    const bodies = [text(4000), LARGE, noise(3000)];
    const client = await serveNode(quick, (req, res) => {
      const reused = Buffer.from(bodies[req.headers.body]);
      res.writeHead(200, TEXT)[req.headers.method](reused);
      reused.fill('!');
      if (!res.writableEnded) res.end();
    });
    for (const [body, content] of bodies.entries()) {
      for (const method of ['end', 'write']) {
        expectBytes(await (await client.send('/', { ...asked, body, method })).content(), content);
      }
    }
  });

  test("a Fetch body's source may fill one buffer again and again", async () => {
    const reused = Buffer.alloc(2000);
    const letters = [...'abc'];
    const pull = (stream) =>
      letters.length > 0 ? stream.enqueue(reused.fill(letters.shift())) : stream.close();
    const source = new ReadableStream({ pull }, { highWaterMark: 0 });
    const request = new Request('http://localhost/', { headers: asked });
    const reply = await compressResponse(request, new Response(source, { headers: TEXT }));
    const stream = Readable.fromWeb(reply.body);
    const content = await buffer(decoded({ headers: { 'content-encoding': coding }, stream }));
    expect(`${content}`).toBe([...'abc'].map((letter) => letter.repeat(2000)).join(''));
  });

  test.each(PROTOCOLS)(
    '%s: writableLength shows a stalled client, whose leaving fails what waits',
    async (_name, { h2 }) => {
      const { handled: res, leave } = await (await serveByHand(h2))('GET', asked, wrapped);
      res.writeHead(200, EVENTS);
      const outcomes = [];
      for (let i = 0; i < 12; i++) {
        res.write(noise(100 * KiB, i), (error) => outcomes.push(Boolean(error)));
        await turns();
      }
      expect(res.writableLength).toBeGreaterThan(400 * KiB);
      leave();
      await eventually(() => outcomes).toHaveLength(12);
      expect(outcomes.at(-1)).toBe(true);
    },
  );
});

test('a whole body counts in writableLength while it is encoded', async () => {
  const { handled: res, head } = await (await serveByHand(false))('GET', ZSTD, wrapped);
  res.writeHead(200, TEXT).end(LARGE);
  expect(res.writableLength).toBe(LARGE.length);
  await Promise.all([closeOf(res), buffer((await head).stream)]);
  expect(res.writableLength).toBe(0);
});

test.each([
  ['gzip', zlib.Gzip],
  ['br', zlib.BrotliCompress],
])('work on a whole body in %s stops when its client leaves', async (coding, Engine) => {
  const steps = vi.spyOn(Engine.prototype, '_transform');
  onTestFinished(() => steps.mockRestore());
  const ended = vi.fn();
  const request = await serveByHand(false);
  const { handled: res } = await request('GET', { 'accept-encoding': coding }, (req, res) =>
    wrapped(req, Object.assign(res, { end: ended })),
  );
  res.writeHead(200, TEXT).end(Buffer.alloc(16 * MiB, LARGE));
  res.destroy();
  await eventually(() => ended.mock.calls).toHaveLength(1);
  // All of it takes 128 steps.
  expect(steps.mock.calls.length).toBeOneOf([1, 2, 3, 4]);
});

test('stalled clients of the same body hold its encoded bytes once', async () => {
  const request = await serveByHand(false);
  const body = Buffer.from(NOISE.toString('hex'));
  const sent = [];
  for (const each of [body, body, Buffer.from(body).fill('0', 0, 9)]) {
    await request('GET', ZSTD, (req, res) => {
      res.end = (bytes) => sent.push(bytes);
      wrapped(req, res).writeHead(200, TEXT).end(each);
    });
  }
  await eventually(() => sent).toHaveLength(3);
  expect(new Set(sent).size).toBe(2);
});

test('a cached body goes to a stalled HTTP/2 client a piece at a time', async () => {
  const body = Buffer.concat([fresh(20_000), NOISE]);
  let last;
  const handler = (_req, res) => (last = res).writeHead(200, TEXT).end(body);
  const client = await serveNode(compression({ cache: true }), handler, { h2: true });
  await untilCached(() => client.send('/', ZSTD), body);
  const head = await client.open('/', ZSTD);
  // This is what counts against the session's memory.
  expect(last.stream.writableLength).toBeLessThanOrEqual(128 * KiB);
  expect(last.writableLength).toBeGreaterThan(128 * KiB);
  expectBytes(await buffer(decoded(head)), body);
});
