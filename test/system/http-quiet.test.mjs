// Replies that give up their tables while nothing happens on them must then go on rightly.
import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compression } from 'zstd-mt/http';
import { CompressPipeline } from '../../dist/pipeline/compress-pipeline.js';
import { serveByHand } from '../http/sequences.mjs';
import { eventually, ZSTD } from '../http/support.mjs';
import { KiB, MiB, noise, pieces, text } from '../support/data.mjs';
import { expectBytes, inChild, runOrFail, scratchFolder } from '../support/harness.mjs';

const encode = compression();

async function open(request, type, more) {
  const { handled: res, head } = await request('GET', ZSTD, (req, res) => {
    encode(req, res, () => res.writeHead(200, { 'content-type': type, ...more }).flushHeaders());
    return res;
  });
  return { res, stream: (await head).stream };
}

/** Counts the coders that have rested. */
function watchRests() {
  const rest = vi.spyOn(CompressPipeline.prototype, 'rest');
  onTestFinished(() => rest.mockRestore());
  return { count: () => new Set(rest.mock.contexts).size, clear: () => rest.mockClear() };
}

async function expectContent(raw, content) {
  const file = scratchFolder()('reply.zst');
  fs.writeFileSync(file, raw);
  expectBytes((await runOrFail('zstd', ['-dc', file])).stdout, content);
}

test.each(['text/event-stream', 'text/plain'])('every quiet reply of %s rests', async (type) => {
  const [request, rests, replies] = [await serveByHand(false), watchRests(), []];
  for (let i = 0; i < 40; i++) replies.push(await open(request, type));
  const received = replies.map(({ stream }) => buffer(stream));
  const writes = [text(200), text(150 * KiB, 2), text(3000, 3)];
  for (const bytes of writes) {
    rests.clear();
    for (const { res } of replies) res.write(bytes);
    await eventually(rests.count).toBe(replies.length);
  }
  for (const { res } of replies) res.end(writes[2]);
  const [first, ...others] = await Promise.all(received);
  for (const raw of [first, others.at(-1)]) {
    await expectContent(raw, Buffer.concat([...writes, writes[2]]));
  }
});

test.each([8 * KiB, 24 * KiB])(
  'an event of %i bytes is cheap to repeat after a rest',
  async (size) => {
    const rests = watchRests();
    const { res, stream } = await open(await serveByHand(false), 'text/event-stream');
    const event = noise(size);
    res.write(event);
    await eventually(rests.count).toBe(1);
    res.end(event);
    const raw = await buffer(stream);
    expect(raw.length).toBeLessThan(size + 100);
    await expectContent(raw, Buffer.concat([event, event]));
  },
);

test('a download rests while its client has stalled', async () => {
  const rests = watchRests();
  const { res, stream } = await open(await serveByHand(false), 'text/plain');
  const body = Buffer.from(noise(2 * MiB).toString('hex'));
  res.end(body);
  await eventually(rests.count).toBe(1);
  expect(res.writableLength).toBeGreaterThan(0);
  await expectContent(await buffer(stream), body);
});

test('so does one with a strong ETag, and its bytes are those of one that never stalls', async () => {
  const [request, rests] = [await serveByHand(false), watchRests()];
  const body = Buffer.from(noise(2 * MiB).toString('hex'));
  const headers = { etag: '"v1"', 'content-length': body.length };
  const stalled = await open(request, 'text/plain', headers);
  const onTaken = vi.fn();
  for (const piece of pieces(body, MiB / 4)) stalled.res.write(piece, onTaken);
  stalled.res.end();
  await eventually(rests.count).toBe(1);
  // It has gone on to the end of its first segment and no further, and keeps that from the socket.
  expect(onTaken).toHaveBeenCalledTimes(4);
  expect(stalled.res.socket.writableLength).toBeLessThan(300 * KiB);

  const quick = await open(request, 'text/plain', headers);
  quick.res.end(body);
  const raw = await buffer(quick.stream);
  expectBytes(await buffer(stalled.stream), raw);
  await expectContent(raw, body);
});

async function burstOnBusyServer({ compress }, { text }) {
  const { once } = require('node:events');
  const http = require('node:http');
  const { setTimeout } = require('node:timers/promises');
  const middleware = require('zstd-mt/http').compression();
  const [body, replies] = [text(2 ** 21), []];
  const server = http.createServer((req, res) =>
    middleware(req, res, () => {
      res.setHeader('Content-Type', 'text/plain').flushHeaders();
      replies.push(res);
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const options = { host: '127.0.0.1', port, agent: false, headers: { 'accept-encoding': 'zstd' } };
  for (let i = 0; i < 12; i++) (await once(http.get(options), 'response'))[0].resume();

  await Promise.all(replies.map((res) => new Promise((resolve) => res.write(body, resolve))));
  const peak = process.memoryUsage.rss();
  const fall = () => (peak - process.memoryUsage.rss()) / 2 ** 20;
  // The library is never idle meanwhile.
  for (let i = 0; i < 1000 && fall() < 48; i++) await setTimeout(20, await compress('busy'));
  for (const res of replies) res.end();
  server.close();
  return fall();
}

test('a busy server gives back the memory of replies that have gone quiet', async () => {
  // Each had a window and tables of over 4 MiB, and the pools have room for most of that.
  expect(await inChild(burstOnBusyServer)).toBeGreaterThanOrEqual(48);
});
