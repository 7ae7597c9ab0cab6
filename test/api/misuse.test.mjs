import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, noise, sample, text } from '../support/data.mjs';
import { compressors, decompressors } from '../support/every-api.mjs';
import { eventually, expectBytes, failure, inChild } from '../support/harness.mjs';

const large = Buffer.concat([text(6 * MiB), noise(6 * MiB)]);
const frame = zstd.compressSync(large);

function resizable(bytes) {
  const view = new Uint8Array(new ArrayBuffer(bytes.length, { maxByteLength: 2 * bytes.length }));
  view.set(bytes);
  return view;
}

const MOVES = Object.entries({
  transferred: ({ buffer }) =>
    buffer.byteLength > 0 && structuredClone(buffer, { transfer: [buffer] }),
  shrunk: ({ buffer }) => buffer.resize(5),
  grown: ({ buffer }) => buffer.resize(buffer.maxByteLength),
});

describe.each(MOVES)('memory that is %s during a call', (how, move) => {
  const throughStream = (create) => (input, options) => create(options).end(input).toArray();

  it.each([
    ['compress', zstd.compress, large],
    ['compressSync', zstd.compressSync, large],
    ['compressMany', (input, options) => zstd.compressMany([sample, input], options), large],
    ['Compressor', (input, options) => new zstd.Compressor(options).compress(input, 'end'), large],
    ['a compress stream', throughStream(zstd.createCompressStream), large],
    ['decompress', zstd.decompress, frame],
    ['decompressSync', zstd.decompressSync, frame],
    ['a decompress stream', throughStream(zstd.createDecompressStream), frame],
    [
      'the target of decompressInto',
      (target, options) => zstd.decompressInto(target, frame, options),
      large,
    ],
    [
      'the target of decompressIntoSync',
      (target, options) => zstd.decompressIntoSync(target, frame, options),
      large,
    ],
    [
      'the target of compressInto',
      (target, options) => zstd.compressInto(target, large, options),
      large,
    ],
  ])('gives %s an error, unless it still has every byte', async (name, call, bytes) => {
    const memory = resizable(bytes);
    const start = () => call(memory, { onProgress: () => move(memory) });
    if (how === 'grown' && name.endsWith('stream')) {
      // Node wraps a chunk in a view of fixed length.
      const output = Buffer.concat(await start());
      expectBytes(bytes === frame ? output : zstd.decompressSync(output), large);
    } else {
      expect(await failure(start)).toMatchObject({
        message: expect.stringContaining('transferred'),
      });
    }
  });

  it('does no harm to a small call, which has its copy', async () => {
    const memory = resizable(sample);
    const result = zstd.compress(memory);
    move(memory);
    expectBytes(zstd.decompressSync(await result), sample);
  });
});

it('refuses input that is already gone, rather than taking it for empty', async () => {
  const bytes = new Uint8Array(8);
  const views = [bytes, bytes.buffer, new DataView(bytes.buffer), new Float64Array(bytes.buffer)];
  structuredClone(bytes, { transfer: [bytes.buffer] });
  for (const view of views) await expect(zstd.compress(view)).rejects.toThrow(/transferred/);
});

it('refuses a chunk that is transferred while it waits in a stream', async () => {
  const stream = zstd.createCompressStream().resume();
  const waiting = Buffer.alloc(9000, 'a');
  stream.write(large);
  stream.end(waiting);
  structuredClone(waiting, { transfer: [waiting.buffer] });
  await expect(once(stream, 'end')).rejects.toThrow(/transferred/);
});

it('writes a valid frame from input that changes, and gives no other bytes from a frame that does', async () => {
  const input = Buffer.from(large);
  const output = await zstd.compress(input, { onProgress: ({ ingested }) => input.fill(ingested) });
  expect(zstd.decompressSync(output)).toHaveLength(large.length);

  const frames = zstd.compressSync(large, { frameSize: MiB, checksum: false });
  const error = await failure(() => zstd.decompress(frames, { onProgress: () => frames.fill(7) }));
  expect(error).toBeInstanceOf(zstd.ZstdError);
});

it.each([
  ...compressors.map((api) => [...api, large.subarray(0, 3 * MiB)]),
  ...decompressors.map((api) => [
    ...api,
    zstd.compressSync(large.subarray(0, 3 * MiB), { frameSize: MiB }),
  ]),
])('%s fails with what a callback throws, and lets one call back in', async (_, call, input) => {
  const thrown = new Error('mine');
  const onProgress = ({ consumed }) => {
    if (consumed > 0) throw thrown;
  };
  expect(await failure(() => call(input, { onProgress }))).toBe(thrown);

  let calls = 0;
  const nested = () =>
    calls++ < 3 &&
    zstd.decompressSync(zstd.compressSync(large.subarray(0, 2 * MiB), { frameSize: MiB }));
  expectBytes(await call(input, { onProgress: nested }), await call(input));
});

it('lets a callback close its own object', async () => {
  const compressor = new zstd.Compressor({ onProgress: () => compressor.close() });
  expect((await failure(() => compressor.compress(large, 'end'))).code).toBe('ZSTD_STATE');
  const blocking = new zstd.Compressor({ onProgress: (p) => p.consumed > 0 && blocking.close() });
  expect((await failure(() => blocking.compressSync(large, 'end'))).code).toBe('ZSTD_STATE');
  const decompressor = new zstd.Decompressor({ onProgress: () => decompressor.close() });
  expect((await failure(() => decompressor.decompressSync(frame))).code).toBe('ZSTD_STATE');
  const stream = zstd.createDecompressStream().end(frame);
  await once(
    stream.on('data', () => stream.destroy()),
    'close',
  );
  expect(stream.readableEnded).toBe(false);
});

it('throws, and does not crash, on any arguments passed straight into the addon', async () => {
  const { thrown, returned } = await inChild(async (zstd, { sample, noise }) => {
    const { addon } = require('./dist/engine/addon.js');
    await zstd.compress(sample);
    const params = Int32Array.of(100, 3);
    const frame = { serial: params, parallel: Int32Array.of(400, 2), jobSize: 0, jobMemory: 0 };
    const flags = { framesAreJobs: false, insistsOnWorkers: true, seekable: true, threads: 0 };
    const encoding = { ...flags, usual: frame, gate: 0, costPerByte: 0, referenceCost: 0 };
    const decoding = { params, legacy: false, threads: 2, oneFrame: false, placeIsFresh: true };
    const ends = { reader: 0, mostAhead: 0 };
    const objects = () => [
      new addon.Pipeline(0, undefined, undefined, ends),
      new addon.Pipeline(1, encoding, undefined, ends),
      new addon.Pipeline(1, { ...encoding, total: 5, frameSize: 2, gate: 2 }, undefined, ends),
      new addon.Pipeline(2, decoding, undefined, ends, Buffer.alloc(3)),
      new addon.Dictionary(sample, 0),
      new addon.Hasher(),
      new addon.Trainer(),
    ];
    const picks = noise(1e6);
    let at = 0;
    const pick = (list) => list[picks[at++] % list.length];
    const counts = { thrown: 0, returned: 0 };
    const attempt = (call) => {
      try {
        call();
        counts.returned++;
      } catch {
        counts.thrown++;
      }
    };
    const bytes = () =>
      pick([Buffer.alloc(0), Buffer.alloc(64, 1), Buffer.from(zstd.compressSync('abc'))]);
    const numbers = () => pick([0, 0, 1, 2, -1, 1.5, NaN, 2 ** 40, -Infinity]);
    for (let round = 0; round < 300; round++) {
      const some = objects();
      const others = () =>
        pick([
          undefined,
          null,
          'a',
          {},
          [],
          [{}],
          [some[4]],
          [some[0]],
          params,
          new Float64Array(1),
          new Float64Array(20),
          true,
          Symbol(),
        ]);
      const args = () =>
        Array.from({ length: pick([0, 1, 2, 3, 4, 5, 7]) }, () => pick([bytes, numbers, others])());
      for (const [name, member] of Object.entries(addon)) {
        if (name === 'attach' || name === 'version') continue;
        attempt(() =>
          /^[A-Z]/.test(name) && pick([0, 1]) ? new member(...args()) : member(...args()),
        );
      }
      for (const object of some) {
        attempt(() => object.write(bytes(), pick([true, false])));
        attempt(() => object.mark(pick([0, 1, 2, 3])));
        attempt(() => object.advance(new Float64Array(20), pick([0, undefined])));
        for (const name of Object.getOwnPropertyNames(Object.getPrototypeOf(object)).reverse()) {
          attempt(() => object[name].apply(pick([object, object, object, pick(some), {}]), args()));
        }
        object.close?.();
      }
    }
    return counts;
  });
  expect(thrown).toBeGreaterThan(returned);
  expect(returned).toBeGreaterThan(1000);
});

describe('a byte stream takes the slab that small results share', () => {
  function enqueue(bytes) {
    try {
      new ReadableStream({ type: 'bytes', start: (it) => it.enqueue(bytes) });
    } catch (error) {
      expect(error.message).toContain('not detachable'); // a later Node refuses instead
    }
  }

  it('and the frames that a seekable reader has cached are unharmed', async () => {
    const archive = zstd.compressSync(sample, { seekable: true, frameSize: 4096 });
    const reader = await zstd.openSeekable(Buffer.from(archive));
    await reader.read(0, 100);
    enqueue(zstd.compressSync('small'));
    expectBytes(await reader.read(0, 20_000), sample.subarray(0, 20_000));
  });

  it('and so is the chunk that a stream is filling', async () => {
    const frame = Buffer.from(zstd.compressSync(noise(2500)));
    const copy = Uint8Array.from(frame);
    const stream = zstd.createDecompressStream({ chunkSize: 1000 });
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(Uint8Array.from(chunk))).write(frame);
    await eventually(() => expect(chunks).toHaveLength(2));
    enqueue(zstd.compressSync('small'));
    await once(stream.end(copy), 'end');
    expectBytes(Buffer.concat(chunks), Buffer.concat([noise(2500), noise(2500)]));
  });
});
