// Replies that give up their tables while nothing happens on them must then go on rightly.
import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compression } from 'zstd-mt/http';
import { CompressPipeline } from '../../dist/pipeline/compress-pipeline.js';
import { serveByHand } from '../http/sequences.mjs';
import { eventually, ZSTD } from '../http/support.mjs';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { expectBytes, runOrFail, scratchFolder } from '../support/harness.mjs';

const encode = compression();

async function open(request, type) {
  const { handled: res, head } = await request('GET', ZSTD, (req, res) => {
    encode(req, res, () => res.writeHead(200, { 'content-type': type }).flushHeaders());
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

test('a download rests while its client has stalled', async () => {
  const rests = watchRests();
  const { res, stream } = await open(await serveByHand(false), 'text/plain');
  const body = Buffer.from(noise(2 * MiB).toString('hex'));
  res.end(body);
  await eventually(rests.count).toBe(1);
  expect(res.writableLength).toBeGreaterThan(0);
  await expectContent(await buffer(stream), body);
});
