// Our own encoder, through the API. test/native has its properties and its fuzzer.
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, pieces, records, sample, text } from '../support/data.mjs';
import { expectBytes, inChild, through } from '../support/harness.mjs';

const byLibzstd = (input, options) => zstd.compressSync(input, { ...options, encoder: 'libzstd' });
const isOurs = (input, options) =>
  !zstd.compressSync(input, options).equals(byLibzstd(input, options));
/** With no workers, libzstd alone decodes. */
const judge = (frame) => zstd.decompressSync(frame, { workers: 0 });

describe('who codes', () => {
  it('is our encoder from level 2 to 19', () => {
    const levels = Array.from({ length: 23 }, (_, i) => i || -1);
    const ours = levels.filter((level) => isOurs(sample.subarray(0, 40_000), { level }));
    expect(ours).toEqual(levels.slice(2, 20));
  });

  it.each([
    [true, { params: { windowLog: 23, jobSize: MiB, contentSizeFlag: false, hashLog: 0 } }],
    [true, { params: { format: 'magicless', rsyncable: true, srcSizeHint: MiB } }],
    [false, { params: { windowLog: 24 } }],
    [false, { params: { windowLog: 13 } }],
    [false, { params: { minMatch: 6 } }],
    [false, { params: { ...zstd.parametersForLevel(5), searchLog: 6 } }],
    [false, { params: { targetCBlockSize: 2000 } }],
    [false, { long: true }],
    [false, { prefix: records[0] }],
    [false, { dictionary: records[0] }],
  ])('is ours (%s) with %j', (expected, options) => {
    expect(isOurs(sample, options)).toBe(expected);
    expect(isOurs(text(600 * KiB), options)).toBe(expected);
  });

  it('is the same under each API', async () => {
    const input = text(700 * KiB);
    const ways = [
      (options) => zstd.compress(input, options),
      (options) => zstd.compress(input, { ...options, workers: 0 }),
      (options) => zstd.compress(input, { ...options, seekable: true, frameSize: 200 * KiB }),
      async (options) => (await zstd.compressMany([sample.subarray(0, 9000)], options))[0],
      (options) => through(zstd.createCompressStream({ ...options, adapt: true }), [input]),
      (options) => new zstd.Compressor(options).compress(sample, 'end'),
    ];
    for (const way of ways) {
      const [ours, theirs] = [await way({}), await way({ encoder: 'libzstd' })];
      expect(ours.equals(theirs)).toBe(false);
      expectBytes(judge(ours), judge(theirs));
    }
  });

  it('follows ZSTD_MT_ENCODER, unless the option is given', async () => {
    const sizes = (zstd, { sample }) =>
      [{}, { encoder: 'auto' }].map((options) => zstd.compressSync(sample, options).length);
    expect(await inChild(sizes, { env: { ZSTD_MT_ENCODER: 'libzstd' } })).toEqual([
      byLibzstd(sample).length,
      zstd.compressSync(sample).length,
    ]);
    const refusal = (zstd) => zstd.compress('').catch((error) => error.message);
    expect(await inChild(refusal, { env: { ZSTD_MT_ENCODER: 'fast' } })).toMatch(
      /ZSTD_MT_ENCODER.*'auto', 'libzstd'/,
    );
    expect(() => zstd.compressSync('', { encoder: 'own' })).toThrow(RangeError);
  });
});

it('writes the header that libzstd would', () => {
  const input = text(70_000);
  for (const size of [0, 1, 255, 256, 1025, 65_791, 65_792]) {
    for (const params of [{}, { contentSizeFlag: false }, { windowLog: 14 }]) {
      const part = input.subarray(0, size);
      const [ours, theirs] = [zstd.compressSync(part, { params }), byLibzstd(part, { params })];
      const { headerSize } = zstd.frameInfo(theirs);
      expectBytes(ours.subarray(0, headerSize), theirs.subarray(0, headerSize));
      expectBytes(judge(ours), part);
    }
  }
});

describe('odd data is about as small as libzstd makes it', () => {
  const size = 300 * KiB;
  const counting = Uint32Array.from({ length: size / 4 }, (_, i) => 7 * i);
  const kinds = {
    'a run': Buffer.alloc(size, 1),
    'a period of 3': Buffer.alloc(size, 'abc'),
    'a period of 257': Buffer.alloc(size, noise(257)),
    noise: noise(size),
    'four letters': noise(size).map((byte) => 65 + (byte & 3)),
    'sparse bytes': noise(size).map((byte) => (byte < 4 ? byte : 0)),
    counting: Buffer.from(counting.buffer),
    digits: Buffer.from(counting.join('\n')).subarray(0, size),
    'UTF-16': Buffer.from(String(sample), 'utf16le'),
  };
  it.each(Object.keys(kinds))('%s', (kind) => {
    for (const level of [3, 6, 12, 16]) {
      const frame = zstd.compressSync(kinds[kind], level);
      expectBytes(judge(frame), kinds[kind]);
      const theirs = byLibzstd(kinds[kind], { level }).length;
      expect(frame.length, `level ${level}`).toBeLessThan(1.1 * theirs + 8);
    }
  });
});

describe('short jobs keep repeats', () => {
  const laps = (period) => {
    const lap = Buffer.from(noise(period / 2).toString('hex'));
    const count = Math.ceil((9 * MiB) / period);
    return Buffer.concat(Array.from({ length: count }, (_, i) => [noise(i + 1, i), lap]).flat());
  };
  it.each([400_000, 1_000_000, 1_800_000])('that lie %i bytes apart', async (period) => {
    const input = laps(period);
    const stream = zstd.createCompressStream({ adapt: { min: 3, max: 3 } });
    for (const frame of [
      zstd.compressSync(input),
      zstd.compressSync(input, { level: 6, params: { jobSize: 512 * KiB } }),
      await through(stream, pieces(input, MiB)),
    ]) {
      expectBytes(judge(frame), input);
      expect(frame.length).toBeLessThan(0.6 * period);
    }
  });

  it('across the flushes of a frame with workers', () => {
    const compressor = new zstd.Compressor({ workers: 2 });
    const sizes = [noise(5000), noise(100, 2), noise(5000)].map(
      (message) => compressor.compressSync(message, 'flush').length,
    );
    expect(sizes[2]).toBeLessThan(50);
    compressor.close();
  });
});

describe('memory follows the content', () => {
  it.each([3, 9, 19])('of a stream at level %i', (level) => {
    const compressor = new zstd.Compressor({ level });
    compressor.compressSync(sample.subarray(0, 200), 'flush');
    expect(compressor.memoryUsage).toBeLessThan(256 * KiB);
    compressor.close();
  });

  it.each([0, 2])('of a short stream at level 22, with %i workers', async (workers) => {
    const input = Buffer.alloc(600_000, noise(3000));
    const frame = await through(zstd.createCompressStream({ level: 22, workers }), [input]);
    expect(zstd.frameInfo(frame).windowSize).toBeLessThanOrEqual(MiB);
    expectBytes(judge(frame), input);
  });
});

it('makes each high level smaller than the one below', () => {
  const input = text(300 * KiB);
  const sizes = [13, 15, 17, 19].map((level) => zstd.compressSync(input, level).length);
  expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
});
