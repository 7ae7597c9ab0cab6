import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, pieces, records, text } from '../support/data.mjs';
import { expectBytes, failure, scratchFolder, through } from '../support/harness.mjs';

function edited(bytes, every) {
  const copy = Buffer.from(bytes);
  for (let at = 5; at < copy.length; at += every) copy[at] ^= 1;
  return copy;
}

describe('what is compressed against reaches as far as without workers', () => {
  it.each([
    ['prefix', 3, 1e6, 1e5],
    ['prefix', 3, 1e6, 50],
    ['prefix', 3, 5e6, 300],
    ['prefix', 9, 1.2e6, 1e5],
    ['dictionary', 3, 9e5, 9e4],
    ['dictionary', 7, 1.2e6, 1e5],
  ])('a %s at level %i, of %i bytes with a change every %i', async (kind, level, size, every) => {
    const base = text(size);
    const input = edited(base, every);
    const options = { level, [kind]: base };
    const ways = [
      (more) => zstd.compress(input, { ...options, ...more }),
      (more) =>
        through(zstd.createCompressStream({ ...options, ...more }), pieces(input, 64 * KiB)),
    ];
    for (const pack of ways) {
      const [usual, alone] = await Promise.all([pack({}), pack({ workers: 0 })]);
      expect(usual.length).toBeLessThan(1.2 * alone.length + 100);
      expectBytes(await zstd.decompress(usual, { [kind]: base }), input);
    }
  });

  it('across a flush', () => {
    const prefix = text(1.5 * MiB);
    const sizes = ['auto', 0].map((workers) => {
      const compressor = new zstd.Compressor({ prefix, workers });
      const packets = Array.from(pieces(prefix, 600 * KiB), (part) =>
        compressor.compressSync(part, 'flush'),
      );
      return Buffer.concat(packets).length;
    });
    expect(sizes[0]).toBeLessThan(1.2 * sizes[1] + 100);
  });
});

describe('the dictionary at the start of a .warc.zst', async () => {
  const dictionary = await zstd.trainDictionary(records, { maxSize: 4 * KiB });
  const some = records.slice(0, 3);
  const content = Buffer.concat(some.map((record) => Buffer.from(record)));
  const frames = some.map((record) => zstd.compressSync(record, { dictionary }));
  const archive = (payload) => Buffer.concat([zstd.skippableFrame(payload, 13), ...frames]);

  it.each([
    ['plain', () => dictionary.bytes],
    ['compressed', () => zstd.compressSync(dictionary.bytes)],
  ])('is used when it is %s', async (_, payload) => {
    const input = archive(payload());
    expectBytes(zstd.decompressSync(input), content);
    expectBytes(await through(zstd.createDecompressStream(), pieces(input, 3)), content);
    const at = scratchFolder();
    fs.writeFileSync(at('a.warc.zst'), input);
    await zstd.decompressFile(at('a.warc.zst'), at('a.warc'));
    expectBytes(fs.readFileSync(at('a.warc')), content);

    const decompressor = new zstd.Decompressor();
    let rest = input;
    for (const record of some) {
      expectBytes(decompressor.decompressSync(rest), record);
      rest = decompressor.unusedData;
      decompressor.reset();
    }
  });

  it('gives way to one that is given, and is passed over if it is none or too large', async () => {
    expectBytes(zstd.decompressSync(archive('other metadata'), { dictionary }), content);
    const huge = zstd.compressSync(Buffer.concat([dictionary.bytes], 32 * MiB + 1), { level: 1 });
    for (const payload of ['other metadata', huge]) {
      expect((await failure(() => zstd.decompress(archive(payload)))).code).toBe('ZSTD_DICTIONARY');
    }
    const cut = archive(dictionary.bytes).subarray(0, 100);
    expect((await failure(() => zstd.decompress(cut))).code).toBe('ZSTD_TRUNCATED');
  });
});
