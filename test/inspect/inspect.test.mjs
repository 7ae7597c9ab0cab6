import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, sample, text } from '../support/data.mjs';
import { frame, rawBlock } from '../support/frames.mjs';
import { expectBytes } from '../support/harness.mjs';

const code = (code) => expect.objectContaining({ code });

it('reads a header', () => {
  expect(zstd.frameInfo(frame([rawBlock('')], { windowLog: 20, claim: 2 ** 40 }))).toEqual({
    contentSize: 2 ** 40,
    windowSize: MiB,
    dictionaryId: 0,
    hasChecksum: false,
    headerSize: 14,
    skippable: false,
  });
  for (const size of [0, 255, 256, 65_791, 65_792]) {
    expect(zstd.frameInfo(zstd.compressSync(sample.subarray(0, size))).contentSize).toBe(size);
  }
  const params = { format: 'magicless' };
  expect(zstd.frameInfo(zstd.compressSync('abc', { params }), { params })).toMatchObject({
    contentSize: 3,
    headerSize: 2,
  });
  expect(() => zstd.frameInfo(zstd.compressSync('a').subarray(0, 5))).toThrow(
    code('ZSTD_TRUNCATED'),
  );
  expect(() => zstd.frameInfo('plain text')).toThrow(code('ZSTD_NOT_ZSTD'));
  expect(() => zstd.frameInfo(Buffer.from('27b52ffd0000', 'hex'))).toThrow(code('ZSTD_LEGACY'));
});

it('lists frames', () => {
  const [note, data] = [zstd.skippableFrame('note', 15), zstd.compressSync(sample)];
  expectBytes(note, Buffer.from('5f2a4d18040000006e6f7465', 'hex'));
  const all = Buffer.concat([note, data]);
  expect(zstd.listFrames(all)).toMatchObject([
    { offset: 0, compressedSize: 12, skippable: true },
    { offset: 12, compressedSize: data.length, contentSize: sample.length, skippable: false },
  ]);
  expect(() => zstd.listFrames(all.subarray(0, -1))).toThrow(code('ZSTD_TRUNCATED'));
  expect(() => zstd.listFrames(Buffer.concat([all, sample]))).toThrow(
    expect.objectContaining({ offset: all.length }),
  );
  expect(() => zstd.skippableFrame('', 16)).toThrow(RangeError);
});

it('describes parameters', () => {
  expect(zstd.zstdVersion).toMatch(/^1\.\d+\.\d+$/);
  expect(zstd.parameterBounds('level')).toEqual({ min: -131072, max: 22 });
  expect(zstd.parameterBounds('windowLog')).toEqual({ min: 10, max: 31 });
  expect(() => zstd.parameterBounds('toString')).toThrow(RangeError);
  expect(zstd.parametersForLevel(19)).toMatchObject({ windowLog: 23, strategy: 9 });
  const params = zstd.parametersForLevel(9, { srcSize: sample.length });
  expectBytes(zstd.compressSync(sample, { params }), zstd.compressSync(sample, { level: 9 }));
});

it('estimates memory close to what a context takes', () => {
  for (const level of [1, 9]) {
    const compressor = new zstd.Compressor({ level, workers: 0 });
    compressor.compressSync(text(MiB), 'flush');
    const ratio = zstd.estimateMemory({ level, workers: 0 }) / compressor.memoryUsage;
    expect(ratio).toBeGreaterThanOrEqual(1);
    expect(ratio).toBeLessThan(1.25);
    compressor.close();
  }
  const sizes = [{ pledgedSize: 1000 }, { workers: 0 }, {}, { long: true }, { level: 22 }].map(
    (options) => zstd.estimateMemory({ workers: 2, ...options }),
  );
  expect(sizes).toEqual(sizes.toSorted((a, b) => a - b));
});
