import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { fixture, KiB, MiB, noise, records, sample, text } from '../support/data.mjs';
import { compressors, decompressors } from '../support/every-api.mjs';
import { frame, rawBlock } from '../support/frames.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const large = text(5 * MiB + 17);
const trained = await zstd.trainDictionary(records, { maxSize: 4096 });

describe.each(compressors)('%s', (_, compress) => {
  it.each([0, 1, 1000, 128 * KiB, 512 * KiB + 1, large.length])('codes %i bytes', async (size) => {
    const input = large.subarray(0, size);
    const output = await compress(input);
    expectBytes(zstd.decompressSync(output), input);
    expect(zstd.listFrames(output)).toMatchObject([{ hasChecksum: true }]);
  });

  it('heeds level, checksum, long and params', async () => {
    const [fast, tight] = [
      await compress(sample, { level: -5 }),
      await compress(sample, { level: 12 }),
    ];
    expect(tight.length).toBeLessThan(fast.length * 0.7);
    expect(zstd.frameInfo(await compress(sample, { checksum: false })).hasChecksum).toBe(false);
    expect(zstd.frameInfo(await compress(large, { long: 22 })).windowSize).toBe(4 * MiB);
    const narrow = await compress(large, { params: { windowLog: 12, contentSizeFlag: false } });
    expect(zstd.frameInfo(narrow)).toMatchObject({ windowSize: 4096 });
    expect(zstd.frameInfo(narrow).contentSize).toBeUndefined();
    expectBytes(zstd.decompressSync(narrow), large);
  });

  it('uses a dictionary and a prefix, with workers too', async () => {
    for (const input of [records[5], large]) {
      const output = await compress(input, { dictionary: trained, workers: 2 });
      expect(zstd.frameInfo(output).dictionaryId).toBe(trained.id);
      expectBytes(zstd.decompressSync(output, { dictionary: trained }), input);
    }
    for (const prefix of [noise(5000), noise(5 * MiB)]) {
      const input = Buffer.concat([Buffer.from('new'), prefix]);
      const patch = await compress(input, { prefix });
      expect(patch.length).toBeLessThan(input.length / 50);
      expectBytes(zstd.decompressSync(patch, { prefix }), input);
    }
  });

  it('cuts frames at frameSize', async () => {
    const output = await compress(large, { frameSize: 2 * MiB });
    const sizes = zstd.listFrames(output).map((info) => info.contentSize);
    expect(sizes).toEqual([2 * MiB, 2 * MiB, MiB + 17]);
    expectBytes(zstd.decompressSync(output), large);
  });

  it.each([
    [1, 42],
    [42, 1],
    [1, 0],
    [MiB, MiB + 1],
    [2 ** 32, MiB],
  ])('refuses a pledge of %i for %i bytes', async (pledgedSize, size) => {
    const error = await failure(() => compress(large.subarray(0, size), { pledgedSize }));
    expect(error).toMatchObject({ name: 'ZstdError', code: 'ZSTD_SIZE_MISMATCH' });
  });

  it('ends its progress on the true sizes', async () => {
    for (const input of [sample, large]) {
      const reports = [];
      const output = await compress(input, { onProgress: (progress) => reports.push(progress) });
      expect(reports.at(-1)).toMatchObject({
        ingested: input.length,
        consumed: input.length,
        produced: output.length,
        flushed: output.length,
        activeWorkers: 0,
        toFlushNow: 0,
        level: 3,
      });
    }
  });

  it('stops for a signal', async () => {
    const reason = new Error('why');
    const early = await failure(() => compress(sample, { signal: AbortSignal.abort(reason) }));
    expect(early).toMatchObject({ name: 'AbortError', code: 'ABORT_ERR', cause: reason });
  });
});

const small = zstd.compressSync(sample);
const big = zstd.compressSync(large);

describe.each(decompressors)('%s', (name, decompress) => {
  it('reads every frame, and passes over skippable ones', async () => {
    const skippable = zstd.skippableFrame('note', 7);
    const unsized = frame([rawBlock('no ', false), rawBlock('size')]);
    const input = Buffer.concat([skippable, small, big, skippable, unsized, zstd.compressSync('')]);
    expectBytes(await decompress(input), Buffer.concat([sample, large, Buffer.from('no size')]));
    expectBytes(await decompress(skippable), '');
  });

  it('reads many frames in order, with or without stated sizes', async () => {
    for (const contentSizeFlag of [true, false]) {
      const input = zstd.compressSync(large, { frameSize: 300_000, params: { contentSizeFlag } });
      expectBytes(await decompress(input), large);
      expectBytes(await decompress(input, { workers: 0 }), large);
    }
  });

  it('reports a cut or empty input', async () => {
    const cuts = [0, 1, 5, small.length >> 1, small.length - 1].map((end) =>
      small.subarray(0, end),
    );
    cuts.push(big.subarray(0, big.length >> 1), Buffer.concat([big, small.subarray(0, 3)]));
    cuts.push(zstd.skippableFrame('note').subarray(0, 10));
    for (const cut of cuts)
      expect((await failure(() => decompress(cut))).code).toBe('ZSTD_TRUNCATED');
  });

  it('reports stray bytes with their offset', async () => {
    for (const [good, stray] of [
      [small, '123456789'],
      [big, '123456789'],
      [small, '\n'],
    ]) {
      const error = await failure(() => decompress(Buffer.concat([good, Buffer.from(stray)])));
      expect(error).toMatchObject({ code: 'ZSTD_NOT_ZSTD', offset: good.length });
      expect(error.message).toContain(String(good.length));
    }
  });

  it.each([
    ['gzip', '1f8b0800000000000003'],
    ['xz', 'fd377a585a000004'],
    ['lz4', '04224d186440a7'],
    ['bzip2', '425a6839314159'],
    ['zip', '504b03041400'],
    ['base64', Buffer.from(small.toString('base64')).toString('hex')],
  ])('says when the input is %s', async (format, hex) => {
    const error = await failure(() => decompress(Buffer.from(hex, 'hex')));
    expect(error.code).toBe('ZSTD_NOT_ZSTD');
    expect(error.message).toContain(format);
  });

  it('reports damage, and a wrong checksum unless told not to', async () => {
    const wrongSum = Buffer.from(small);
    wrongSum[wrongSum.length - 1] ^= 1;
    expect((await failure(() => decompress(wrongSum))).code).toBe('ZSTD_CHECKSUM');
    expectBytes(await decompress(wrongSum, { verifyChecksum: false }), sample);

    const reservedBlock = frame([Buffer.of(7, 0, 0)]);
    const overclaimed = frame([rawBlock('abc', false), rawBlock('')], { claim: 4 });
    const underclaimed = frame([rawBlock('abc')], { claim: 2 });
    for (const damaged of [reservedBlock, overclaimed, underclaimed]) {
      const error = await failure(() => decompress(Buffer.concat([big, damaged])));
      expect(error).toMatchObject({ code: 'ZSTD_CORRUPT', offset: big.length });
    }
  });

  it('holds all frames together to maxOutputSize', async () => {
    const unsized = zstd.compressSync(sample, { params: { contentSizeFlag: false } });
    for (const one of [small, unsized]) {
      const two = Buffer.concat([one, one]);
      expect((await decompress(two, { maxOutputSize: 2 * sample.length })).length).toBe(
        2 * sample.length,
      );
      const error = await failure(() => decompress(two, { maxOutputSize: 2 * sample.length - 1 }));
      expect(error.code).toBe('ZSTD_OUTPUT_LIMIT');
      expect(error.message).toContain('maxOutputSize');
    }
  });

  it('refuses a tiny frame that claims a terabyte', async () => {
    const error = await failure(() => decompress(frame([rawBlock('')], { claim: 2 ** 40 })));
    expect(['ZSTD_OUTPUT_LIMIT', 'ZSTD_CORRUPT']).toContain(error.code);
  });

  it('reads a 2 GiB window by default, unless it is a stream', async () => {
    const wide = frame([rawBlock('hi\n')], { windowLog: 31 });
    const isStream = name.endsWith('Stream');
    const error = await failure(() => decompress(wide, isStream ? {} : { maxWindowLog: 30 }));
    expect(error.code).toBe('ZSTD_WINDOW_LIMIT');
    expect(error.message).toContain('maxWindowLog: 31');
    expectBytes(await decompress(wide, isStream ? { maxWindowLog: 31 } : {}), 'hi\n');
  });

  it("chooses each frame's dictionary by ID, and names one that is missing", async () => {
    const other = await zstd.finalizeDictionary(sample.subarray(0, 2000), records, { id: 77 });
    const input = Buffer.concat([
      zstd.compressSync(records[0], { dictionary: trained }),
      zstd.compressSync(records[1], { dictionary: other }),
      zstd.compressSync(records[2]),
    ]);
    const dictionary = [other, trained.bytes];
    expectBytes(await decompress(input, { dictionary }), Buffer.concat(records.slice(0, 3)));
    for (const [options, id] of [
      [{}, trained.id],
      [{ dictionary: trained }, 77],
    ]) {
      const error = await failure(() => decompress(input, options));
      expect(error).toMatchObject({ code: 'ZSTD_DICTIONARY', dictionaryId: id });
      expect(error.message).toContain(`ID ${id}`);
    }
  });

  it.each(fs.readdirSync(fixture('legacy')))('reads %s only under legacy: true', async (file) => {
    const old = fs.readFileSync(fixture(`legacy/${file}`));
    expect((await failure(() => decompress(old))).code).toBe('ZSTD_LEGACY');
    const mixed = Buffer.concat([old, small, old]);
    expectBytes(await decompress(mixed, { legacy: true }), Buffer.concat([sample, sample, sample]));
    const cut = old.subarray(0, -2);
    expect((await failure(() => decompress(cut, { legacy: true }))).code).toBe('ZSTD_TRUNCATED');
  });

  it('reads the magicless format when told to', async () => {
    const params = { format: 'magicless' };
    const input = zstd.compressSync(large, { params, frameSize: MiB });
    expectBytes(await decompress(input, { params }), large);
    expect((await failure(() => decompress(input))).code).toBe('ZSTD_NOT_ZSTD');
  });

  it('ends its progress on the true sizes', async () => {
    const reports = [];
    await decompress(big, { onProgress: (progress) => reports.push(progress) });
    expect(reports.at(-1)).toMatchObject({ consumed: big.length, produced: large.length });
  });

  it('stops for a signal', async () => {
    const error = await failure(() => decompress(small, { signal: AbortSignal.abort() }));
    expect(error.name).toBe('AbortError');
  });
});
