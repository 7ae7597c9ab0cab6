// Any sequence of calls on a reply of ours must look as it does on a plain one: to the handler, to
// middleware on either side, and to the client.
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createDecompressStream } from 'zstd-mt';
import { compression } from 'zstd-mt/http';
import { KiB, noise, text } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes } from '../support/harness.mjs';
import { closeOf, serveByHand, turns } from './sequences.mjs';
import { availableDictionary, eventually, page, PROTOCOLS } from './support.mjs';

const SOURCES = { text: text(300 * KiB), noise: noise(300 * KiB) };
const dictionaries = [{ bytes: page }];
const MIDDLEWARE = {
  plain: (_req, _res, next) => next(),
  usual: compression({ dictionaries, gzip: { level: 1 } }),
  cached: compression({ dictionaries, gzip: { level: 1 }, cache: true }),
};

const pieceOf = (least) =>
  fc.record({
    source: fc.constantFrom('text', 'noise'),
    size: fc.constantFrom(least, 900, 5000, 20_000, 128 * KiB, 290 * KiB),
    form: fc.constantFrom('buffer', 'latin1', 'utf8'),
  });
const often = (weight, arbitrary) => ({ weight, arbitrary });
const named = (...names) => fc.record({ name: fc.constantFrom(...names) });
const callOf = (piece) =>
  fc.oneof(
    often(8, fc.record({ name: fc.constant('write'), piece })),
    often(2, fc.record({ name: fc.constant('end'), piece: fc.option(piece) })),
    often(6, named('writeHead', 'setHeader', 'flushHeaders', 'flush', 'cork', 'uncork')),
    often(5, named('turn', 'drain', 'stall', 'read')),
    often(1, named('wrongHead', 'wrongChunk')),
    often(2, named('destroy', 'leave')),
  );
const scenariosOf = (piece) =>
  fc.record({
    coding: fc.constantFrom('zstd', 'gzip', 'br', 'deflate', 'dcz'),
    middleware: fc.constantFrom('usual', 'cached'),
    type: fc.constantFrom('text/plain', 'text/plain', 'text/event-stream'),
    statesLength: fc.boolean(),
    hasTag: fc.boolean(),
    calls: fc.array(callOf(piece), { maxLength: 9 }),
    last: fc.option(piece),
  });

/** The arguments for a piece, and its bytes. No two in a reply start alike. */
function make({ source, size, form }, index) {
  const bytes = Buffer.from(SOURCES[source].subarray(index, index + size));
  if (form === 'buffer') return { args: [Buffer.from(bytes)], bytes };
  const string = bytes.toString('latin1');
  return { args: [string, form], bytes: Buffer.from(string, form) };
}

/** Notes the calls that pass this point on their way to the response. */
function spyOn(res) {
  const seen = { writeHead: 0, end: 0, bytes: 0 };
  for (const name of ['writeHead', 'write', 'end']) {
    const method = res[name];
    res[name] = (...args) => {
      if (name === 'write') seen.bytes += args[0]?.length ?? 0;
      const result = method.apply(res, args);
      if (name !== 'write') seen[name]++;
      return result;
    };
  }
  return seen;
}

/** As much content as can be had, and whether that is all of it. */
async function decode(coding, raw) {
  if (!coding) return { content: raw, isWhole: true };
  const decoder = {
    zstd: createDecompressStream,
    dcz: () => createDecompressStream({ prefix: page }),
    br: zlib.createBrotliDecompress,
    gzip: zlib.createGunzip,
    deflate: zlib.createInflate,
  }[coding]();
  const chunks = [];
  decoder.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  await closeOf(decoder.end(raw));
  return { content: Buffer.concat(chunks), isWhole: decoder.readableEnded };
}

/** Plays a scenario as a handler would, and gives all that could be seen of it. */
async function play(request, scenario, middleware) {
  const calls = [...scenario.calls, { name: 'end', piece: scenario.last }].map((each, i) => ({
    ...each,
    ...(each.piece ? make(each.piece, i) : { args: [], bytes: Buffer.alloc(0) }),
  }));
  const untilEnd = calls.slice(0, calls.findIndex(({ name }) => name === 'end') + 1);
  const body = Buffer.concat(untilEnd.map(({ bytes }) => bytes));
  const seen = { body, steps: [], callbacks: [], events: [], isCut: false };

  const asked = {
    'accept-encoding': scenario.coding,
    'available-dictionary': availableDictionary(page),
  };
  const { head, leave, handled } = await request('GET', asked, (req, res) => {
    seen.earlier = spyOn(res);
    middleware(req, res, () => (seen.later = spyOn(res)));
    for (const name of ['finish', 'close']) res.on(name, () => seen.events.push(name));
    return { res: res.on('error', () => {}), closed: closeOf(res) };
  });
  const { res, closed } = handled;
  const chunks = [];
  const received = head.then(
    (reply) => reply && closeOf(reply.stream.on('data', (chunk) => chunks.push(chunk))),
  );
  const client = (method) => void head.then((reply) => reply?.stream[method]());

  res.setHeader('content-type', scenario.type);
  // The cache leaves alone what is private, and here would only spend time in the background.
  res.setHeader('cache-control', body.length > 30_000 && calls.length % 3 ? 'private' : 'public');
  if (scenario.statesLength) res.setHeader('content-length', body.length);
  if (scenario.hasTag) res.setHeader('etag', '"v1"');
  let [owesDrain, corks] = [false, 0];
  res.on('drain', () => (owesDrain = false));
  const callbackFor =
    (index, [chunk]) =>
    (error) => {
      seen.callbacks.push({ index, code: error?.code });
      if (Buffer.isBuffer(chunk)) chunk.fill('!');
    };
  const cut = () => (seen.isCut = true);
  const actions = {
    write({ args }, i) {
      // node:http2 punishes this by destroying the reply.
      if (res.writableEnded && res.stream) cut();
      if (!res.write(...args, callbackFor(i, args))) owesDrain = true;
    },
    end: ({ args }, i) => void res.end(...args, callbackFor(i, args)),
    writeHead: () => void res.writeHead(201, { given: 'yes' }),
    setHeader: () => void res.setHeader('set', 'yes'),
    flushHeaders: () => res.flushHeaders(),
    flush: () => res.flush?.(),
    cork: () => void (res.writableEnded || (corks++, res.cork())),
    uncork: () => void (corks > 0 && !res.writableEnded && (corks--, res.uncork())),
    wrongHead() {
      try {
        res.writeHead(42);
      } finally {
        if (!res.headersSent) res.statusCode = 200; // node:http2 keeps the wrong one
      }
    },
    // Before the head, node:http2 would send that first, where we and node:http do not.
    wrongChunk: () => void (res.writableEnded || seen.isCut || !res.headersSent || res.write(42)),
    turn: () => turns(1),
    stall: () => client('pause'),
    read: () => client('resume'),
    async drain() {
      client('resume');
      if (!owesDrain || corks > 0 || res.writableEnded || seen.isCut) return turns(1);
      await new Promise((resolve) => res.once('drain', resolve));
    },
    destroy: () => (cut(), res.destroy(), closed),
    leave: () => (cut(), leave(), closed),
  };
  for (const [i, each] of calls.entries()) {
    const step = { name: each.name };
    try {
      const pending = actions[each.name](each, i);
      if (pending) await pending;
    } catch (error) {
      step.thrown = error.code.replace('HTTP2_HEADERS', 'HTTP_HEADERS');
    }
    // After the end, when a reply is over depends on how long it took to send.
    if (i < untilEnd.length) seen.steps.push(step);
    if (i < untilEnd.length)
      Object.assign(step, { sent: res.headersSent, ended: res.writableEnded });
    if (seen.isCut && seen.cutAt === undefined) seen.cutAt = i;
  }
  client('resume');
  await Promise.all([closed, received]);
  await turns();
  leave();
  const reply = await head;
  const coding = reply?.headers['content-encoding'];
  const isWrite = ({ index }) => calls[index].name === 'write' && index < untilEnd.length;
  return Object.assign(seen, await decode(coding, Buffer.concat(chunks)), {
    reply,
    coding,
    isWrite,
    endAt: untilEnd.length - 1,
  });
}

async function compare(ours, plain) {
  expect(ours.steps).toEqual(plain.steps);
  const count = (events, name) => events.filter((each) => each === name).length;
  expect(count(ours.events, 'close')).toBe(1);
  await eventually(() => ours.earlier.end > 0).toBe(true);

  // Node forgets some callbacks of a reply that is cut off, and `end`'s is only for one that was sent.
  const indexes = (callbacks) => callbacks.map(({ index }) => index);
  const owed = plain.callbacks.filter((each) => !plain.isCut || plain.isWrite(each));
  await eventually(() => indexes(ours.callbacks)).toEqual(
    expect.arrayContaining(indexes(owed).filter((index) => index <= plain.endAt)),
  );
  expect(new Set(indexes(ours.callbacks)).size).toBe(ours.callbacks.length);
  const outcomes = ({ callbacks, isWrite, cutAt = -1 }) =>
    callbacks.filter((each) => isWrite(each) && each.index > cutAt);
  expect(outcomes(ours)).toEqual(outcomes(plain));

  expectBytes(ours.content, ours.body.subarray(0, ours.content.length));
  if (ours.coding && ours.isWhole && ours.content.length > 0) expectBytes(ours.content, ours.body);
  if (plain.isCut) return;

  expectBytes(plain.content, plain.body);
  expectBytes(ours.content, plain.content);
  expect([ours.isWhole, ours.events]).toEqual([true, plain.events]);
  const said = ({ status, headers }) => [status, headers.given, headers.set];
  expect(said(ours.reply)).toEqual(said(plain.reply));
  expect([ours.earlier.writeHead, ours.later.writeHead]).toEqual([1, 1]);
  // Later middleware is shown no encoded bytes. Only node:http2 shows it those of `end` again.
  expect(ours.later.bytes).toBeLessThanOrEqual(plain.later.bytes);
}

describe.each(PROTOCOLS)('%s', (_name, { h2 }) => {
  test('fuzz: any sequence of calls looks as on a plain reply', async () => {
    const request = await serveByHand(h2);
    const codings = new Set();
    // An empty write makes node:http2 itself let go of earlier ones before it has sent them.
    const scenarios = scenariosOf(pieceOf(h2 ? 1 : 0));
    const property = fc.asyncProperty(scenarios, async (scenario) => {
      const plain = await play(request, scenario, MIDDLEWARE.plain);
      const ours = await play(request, scenario, MIDDLEWARE[scenario.middleware]);
      codings.add(ours.coding);
      await compare(ours, plain);
    });
    await fc.assert(property, { ...fuzzOptions(80), timeout: 25_000 });
    expect(codings.size).toBe(6);
  });
});
