// However an encoded body is sent and read, its handler must see what it would of a plain one.
import { once } from 'node:events';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { decompression } from 'zstd-mt/http';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes } from '../support/harness.mjs';
import { closeOf, serveByHand, turns } from './sequences.mjs';
import { PROTOCOLS } from './support.mjs';

const ENCODERS = {
  identity: (bytes) => bytes,
  zstd: (bytes) => compressSync(bytes),
  gzip: (bytes) => zlib.gzipSync(bytes, { level: 1 }),
  deflate: (bytes) => zlib.deflateSync(bytes, { level: 1 }),
  br: (bytes) =>
    zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
};
// The last is over what is kept, and so is decoded twice.
const BODIES = [text(9), text(5000), noise(40 * KiB), text(200 * KiB), text(MiB + 1)].map((bytes) =>
  Object.fromEntries(Object.entries(ENCODERS).map(([name, encode]) => [name, encode(bytes)])),
);

const untilOver = (req) =>
  new Promise((resolve) => {
    req.on('end', () => resolve(true)).on('error', () => resolve(false));
    req.on('close', () => req.destroyed && resolve(false));
  });

/** Each gives the chunks to `take`, and resolves to whether the body ended. */
const READERS = {
  data: (req, take) => untilOver(req.on('data', take)),
  readable: (req, take) =>
    untilOver(
      req.on('readable', () => {
        for (let chunk; (chunk = req.read());) take(chunk);
      }),
    ),
  pausing: (req, take) =>
    untilOver(
      req.on('data', (chunk) => {
        take(chunk);
        req.pause();
        setImmediate(() => req.resume());
      }),
    ),
  async iterator(req, take) {
    try {
      for await (const chunk of req) take(chunk);
      return true;
    } catch {
      return false;
    }
  },
};

const scenarios = fc.record({
  coding: fc.constantFrom('zstd', 'gzip', 'br', 'deflate'),
  body: fc.nat(BODIES.length - 1),
  statesLength: fc.boolean(),
  /** Where the client cuts the body into writes, in hundredths, and whether it then waits. */
  cuts: fc.array(fc.tuple(fc.integer({ min: 1, max: 99 }), fc.boolean()), { maxLength: 4 }),
  /** The turns that earlier middleware takes. */
  delay: fc.constantFrom(0, 0, 1, 8),
  reader: fc.constantFrom(...Object.keys(READERS)),
  answersFirst: fc.boolean(),
  client: fc.constantFrom('waits', 'waits', 'leaves after the body', 'leaves in the body'),
});

const decode = decompression();

async function play(request, scenario, coding) {
  const sent = BODIES[scenario.body][coding];
  const headers = { 'content-encoding': coding };
  if (scenario.statesLength) headers['content-length'] = sent.length;
  let begin;
  const seen = { chunks: [], starts: 0, done: new Promise((resolve) => (begin = resolve)) };
  const waits = scenario.client === 'waits';

  async function handler(req, res) {
    seen.starts++;
    seen.length = req.headers['content-length'];
    if (scenario.answersFirst) res.writeHead(200).write('reading');
    seen.isWhole = await READERS[scenario.reader](req, (chunk) => seen.chunks.push(chunk));
    seen.trailers = { ...req.trailers };
    res.end();
  }
  const { out, head, leave, handled } = await request('POST', headers, (req, res) => {
    const start = () => decode(req, res, () => begin(handler(req, res)));
    if (waits && scenario.delay > 0) turns(scenario.delay).then(start);
    else start();
    // An HTTP/2 client that leaves drops what it has not sent, though its writes have called back.
    return { arrived: req.stream && once(req.stream, 'end').catch(() => {}), closed: closeOf(res) };
  });

  let at = 0;
  for (const [share, pauses] of scenario.cuts.toSorted(([a], [b]) => a - b)) {
    out.write(sent.subarray(at, (at = Math.floor((share * sent.length) / 100))));
    if (pauses) await turns();
  }
  if (scenario.client !== 'leaves in the body') {
    out.addTrailers?.({ rows: '7' });
    await new Promise((resolve) => out.end(sent.subarray(at), resolve));
  }
  if (waits) {
    const reply = await head;
    seen.status = reply.status;
    await closeOf(reply.stream.resume());
  } else if (scenario.client === 'leaves after the body') await handled.arrived;
  leave();
  await handled.closed;
  return seen;
}

describe.each(PROTOCOLS)('%s', (_name, { h2 }) => {
  test('fuzz: an encoded body is read as a plain one is', async () => {
    const request = await serveByHand(h2);
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      const { identity: content } = BODIES[scenario.body];
      const plain = await play(request, scenario, 'identity');
      const ours = await play(request, scenario, scenario.coding);
      if (scenario.client === 'leaves in the body') {
        await turns();
        return void expect(ours.starts).toBe(0);
      }
      await plain.done;
      // Node itself loses the rest of a body if it is read slowly after a close, or a write fails.
      const isRace = scenario.reader === 'pausing' || scenario.answersFirst || !plain.isWhole;
      if (scenario.client !== 'waits' && isRace) return;
      await ours.done;
      const told = ({ starts, isWhole, trailers, status }) => [starts, isWhole, trailers, status];
      expect(told(ours)).toEqual(told(plain));
      expect(ours.length).toBe(`${content.length}`);
      expectBytes(Buffer.concat(plain.chunks), content);
      expectBytes(Buffer.concat(ours.chunks), content);
    });
    await fc.assert(property, { ...fuzzOptions(60), timeout: 25_000 });
  });
});
