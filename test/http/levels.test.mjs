// The level that a reply gets when none is set.
import { availableParallelism } from 'node:os';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { compression } from 'zstd-mt/http';
import { KiB, MiB, sample, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import { atLevel } from './cache-support.mjs';
import { serveNode, TEXT, ZSTD } from './support.mjs';

test("with idle cores, replies are on average no larger than gzip's", async () => {
  const bodies = [2 * KiB, 8 * KiB, 32 * KiB, 128 * KiB].flatMap((size) => [
    text(size),
    sample.subarray(0, size),
  ]);
  const client = await serveNode(compression(), (req, res) =>
    res.writeHead(200, TEXT).end(bodies[req.headers.body]),
  );
  let sum = 0;
  for (const [i, body] of bodies.entries()) {
    sum += (await client.send('/', { ...ZSTD, body: i })).raw.length / zlib.gzipSync(body).length;
  }
  expect(sum / bodies.length).toBeLessThan(1);
});

test('a backlog brings level 3, but not to a set level or a strong ETag', async () => {
  const body = text(MiB / 4);
  const kinds = [
    [compression(), TEXT],
    [compression(), { ...TEXT, etag: '"v1"' }],
    [compression({ level: 'auto' }), { ...TEXT, etag: '"v1"' }],
    [compression({ level: 5 }), TEXT],
  ];
  // They are all ended in one tick, and in order, so the backlog is the same on any machine.
  const burst = [...Array(2 * availableParallelism()).fill(0), ...kinds.keys()];
  const waiting = [];
  const client = await serveNode(
    (req, res, next) => kinds[req.headers.kind][0](req, res, next),
    (req, res) => {
      res.writeHead(200, kinds[req.headers.kind][1]);
      if (!req.headers.place) return res.end(body);
      waiting[req.headers.place] = res;
      if (Object.keys(waiting).length === burst.length) for (const each of waiting) each.end(body);
    },
  );
  const alone = [];
  for (const kind of kinds.keys()) alone.push((await client.send('/', { ...ZSTD, kind })).raw);
  const replies = await Promise.all(
    burst.map((kind, place) => client.send('/', { ...ZSTD, kind, place })),
  );
  const [usual, ...fixed] = replies.slice(-kinds.length).map(({ raw }) => raw);
  expectBytes(usual, atLevel(3, body));
  expect(alone[0].length).toBeLessThan(usual.length);
  expect(fixed.map((raw, i) => raw.equals(alone[i + 1]))).toEqual([true, true, true]);
  expectBytes(fixed.at(-1), atLevel(5, body));
});
