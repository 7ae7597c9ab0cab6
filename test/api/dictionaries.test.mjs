import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { referenceOf } from '../../dist/options/dictionary.js';
import { MiB, noise, records, sample, text } from '../support/data.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const [seen, unseen] = [records.slice(0, -200), records.slice(-200)];
const trained = await zstd.trainDictionary(seen, { maxSize: 8192 });
const totalSize = (options) =>
  zstd.compressManySync(unseen, options).reduce((sum, frame) => sum + frame.length, 0);

describe('Dictionary', () => {
  it('is used when given as an ArrayBuffer or a DataView', async () => {
    const { buffer } = Uint8Array.from(trained.bytes);
    for (const dictionary of [buffer, new DataView(buffer)]) {
      const frame = await zstd.compress(unseen[0], { dictionary });
      expect(zstd.frameInfo(frame).dictionaryId).toBe(trained.id);
      expectBytes(await zstd.decompress(frame, { dictionary }), unseen[0]);
    }
  });

  it('copies its bytes', () => {
    const bytes = noise(1000);
    const dictionary = new zstd.Dictionary(bytes);
    bytes.fill(0);
    dictionary.bytes.fill(0);
    expect(dictionary.id).toBe(0);
    expect(zstd.compressSync(noise(1000), { dictionary }).length).toBeLessThan(40);
  });

  it('is digested once for the same bytes, and anew when they change', () => {
    const bytes = noise(1000);
    const first = referenceOf(bytes);
    expect(referenceOf(Buffer.from(bytes))).toBe(first);
    bytes.set(noise(1000, 2));
    const frame = zstd.compressSync(bytes, { dictionary: bytes });
    expectBytes(zstd.decompressSync(frame, { dictionary: noise(1000, 2) }), bytes);
  });

  it('takes bytes that look trained as content under raw: true', () => {
    const bytes = Buffer.concat([trained.bytes.subarray(0, 8), noise(1000)]);
    expect(() => new zstd.Dictionary(bytes)).toThrow(
      expect.objectContaining({ code: 'ZSTD_DICTIONARY' }),
    );
    const dictionary = new zstd.Dictionary(bytes, { raw: true });
    const frame = zstd.compressSync(bytes, { dictionary });
    expect(frame.length).toBeLessThan(40);
    expectBytes(zstd.decompressSync(frame, { dictionary }), bytes);
  });

  it('keeps the level and the params, in small and large frames', () => {
    const large = text(2 * MiB);
    const size = (input, options) =>
      zstd.compressSync(input, { dictionary: trained, ...options }).length;
    expect(size(large, { level: 12 })).toBeLessThan(size(large, { level: 3 }) * 0.95);
    const part = sample.subarray(0, 20_000);
    expect(size(part, { params: zstd.parametersForLevel(19) })).toBeLessThan(size(part, {}) * 0.95);
  });

  it('finishes calls under way when closed, and refuses new ones', async () => {
    const dictionary = new zstd.Dictionary(trained.bytes);
    const calls = [unseen[0], text(3 * MiB)].map((input) => zstd.compress(input, { dictionary }));
    dictionary[Symbol.dispose]();
    for (const frame of await Promise.all(calls))
      expect(zstd.frameInfo(frame).dictionaryId).toBe(trained.id);
    await expect(zstd.compress('', { dictionary })).rejects.toMatchObject({ code: 'ZSTD_STATE' });
  });

  it('gives an error, never other bytes, for wrong raw content', async () => {
    const frame = zstd.compressSync(noise(500), { dictionary: noise(500) });
    for (const options of [{}, { dictionary: noise(500, 2) }, { prefix: noise(500, 2) }]) {
      expect((await failure(() => zstd.decompress(frame, options))).message).toMatch(
        /dictionary or prefix/,
      );
    }
  });
});

it('codes a chain in which each version is the prefix of the next', async () => {
  // Side by side in one buffer, where libzstd would take a prefix for earlier input.
  const memory = Buffer.alloc(5 * 300_000, noise(300_000));
  const versions = [0, 1, 2, 3, 4].map((i) =>
    memory.subarray(i * 300_000, (i + 1) * 300_000).fill(i, 999 * i, 1000 * i),
  );
  let decoded = versions[0];
  for (let i = 1; i < versions.length; i++) {
    const patch = await zstd.compress(versions[i], { prefix: versions[i - 1] });
    expect(patch.length).toBeLessThan(1000);
    decoded = await zstd.decompress(patch, { prefix: decoded });
    expectBytes(decoded, versions[i]);
  }
});

it('carries nothing from one call into the next, after errors too', async () => {
  const inputs = [unseen[0], text(MiB)];
  const plain = inputs.map((input) => zstd.compressSync(input));
  const needy = zstd.compressSync(noise(500), { dictionary: noise(500), checksum: false });
  const others = [
    { dictionary: trained },
    { prefix: sample },
    { long: true },
    { checksum: false, params: { format: 1, windowLog: 10 } },
  ];
  for (const options of others) {
    for (const [i, input] of inputs.entries()) {
      await zstd.compress(input, options);
      const abandoned = new zstd.Compressor({ ...options, workers: 0 });
      abandoned.compressSync(input, 'flush');
      abandoned.close();
      await failure(() =>
        zstd.compress(input, { ...options, onProgress: (p) => p.consumed.fail.now }),
      );
      expectBytes(await zstd.compress(input), plain[i]);
    }
    await zstd.decompress(needy, { dictionary: noise(500), verifyChecksum: false });
    await failure(() => zstd.decompress(needy.subarray(0, -1), { dictionary: noise(500) }));
    expect((await failure(() => zstd.decompress(needy))).code).toBe('ZSTD_CORRUPT');
  }
});

describe('training', () => {
  it.each([
    {},
    { algorithm: 'cover', steps: 4 },
    { algorithm: 'legacy' },
    { k: 200, d: 6, workers: 0 },
  ])('halves records that it has not seen, with %j', async (options) => {
    const dictionary = await zstd.trainDictionary(seen, { maxSize: 8192, id: 40_000, ...options });
    expect(dictionary.id).toBe(40_000);
    expect(dictionary.bytes.length).toBeLessThanOrEqual(8192);
    expect(totalSize({ dictionary })).toBeLessThan(totalSize({}) / 2);
  });

  it('takes an async iterable that reuses its buffer, and runs several at once', async () => {
    async function* reused() {
      const buffer = Buffer.alloc(1000);
      for (const record of seen) yield buffer.subarray(0, record.copy(buffer));
    }
    const options = { algorithm: 'cover', k: 300, d: 8, maxSize: 4096 };
    const [a, b] = await Promise.all([
      zstd.trainDictionary(reused(), options),
      zstd.trainDictionary(seen, options),
    ]);
    expectBytes(a.bytes, b.bytes);
  });

  it('finalizes content into a dictionary that beats it raw', async () => {
    const content = Buffer.concat(seen.slice(0, 20));
    const dictionary = await zstd.finalizeDictionary(content, seen);
    expectBytes(dictionary.bytes.subarray(-content.length), content);
    expect(totalSize({ dictionary })).toBeLessThan(totalSize({ dictionary: content }));
  });

  it.each(['fastcover', 'cover', 'legacy'])(
    '%s says what would do for too few or too small samples',
    async (algorithm) => {
      for (const samples of [[], seen.slice(0, 3), Array(9).fill('a'), Array(99).fill('')]) {
        const error = await failure(() => zstd.trainDictionary(samples, { algorithm }));
        expect(error).toMatchObject({
          code: 'ZSTD_TRAINING',
          message: expect.stringMatching(/at least \d/),
        });
      }
    },
  );

  it('names wrong samples and options', async () => {
    await expect(zstd.trainDictionary([...seen, 5])).rejects.toThrow(`samples[${seen.length}]`);
    await expect(zstd.trainDictionary(seen, { d: 7 })).rejects.toThrow(RangeError);
    await expect(zstd.trainDictionary(seen, { algorithm: 'best' })).rejects.toThrow(RangeError);
  });
});

it('content that does not fit in a finalized dictionary loses its start', async () => {
  const content = sample.subarray(0, 10_000);
  const { bytes } = await zstd.finalizeDictionary(content, records, { maxSize: 4096 });
  expect(bytes.length).toBeLessThanOrEqual(4096);
  expectBytes(bytes.subarray(-3500), content.subarray(-3500));
});
