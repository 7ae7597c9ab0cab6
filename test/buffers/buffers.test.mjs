import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, records, sample, text } from '../support/data.mjs';
import { blockSizes, bomb } from '../support/frames.mjs';
import { expectBytes, failure, inChild } from '../support/harness.mjs';

const large = text(6 * MiB);

describe('compress and decompress', () => {
  it('take every kind of input, and give Buffers', async () => {
    const padded = new Uint8Array([9, 9, ...Buffer.from('héllo!!'), 9, 9]);
    const shared = new SharedArrayBuffer(8);
    new Uint8Array(shared).set(Buffer.from('héllo!!'));
    const views = [
      padded.subarray(2, 10),
      new Uint16Array(padded.buffer, 2, 4),
      new DataView(padded.buffer, 2, 8),
    ];
    for (const input of ['héllo!!', padded.buffer.slice(2, 10), shared, ...views]) {
      const frame = await zstd.compress(input);
      expect(frame).toBeInstanceOf(Buffer);
      expect(zstd.frameInfo(frame).contentSize).toBe(8);
      expectBytes(await zstd.decompress(Uint8Array.from(frame).buffer), 'héllo!!');
    }
  });

  it('are one copy under import and require', () => {
    expect(createRequire(import.meta.url)('zstd-mt').ZstdError).toBe(zstd.ZstdError);
  });

  it('code 100 MB on two workers', async () => {
    const input = Buffer.alloc(100e6, large);
    const reports = [];
    const frame = await zstd.compress(input, {
      workers: 2,
      level: 1,
      onProgress: (p) => reports.push(p),
    });
    expect(zstd.frameInfo(frame).contentSize).toBe(input.length);
    expect(Math.max(...reports.map((p) => p.activeWorkers))).toBeGreaterThan(1);
    expect(reports.at(-1).currentJobId).toBeGreaterThan(10);
    for (const [i, report] of reports.entries()) {
      expect(report.flushed <= report.produced && report.consumed <= report.ingested).toBe(true);
      expect(report.consumed).toBeGreaterThanOrEqual(reports[i - 1]?.consumed ?? 0);
    }
    expectBytes(await zstd.decompress(frame), input);
  });

  it.each([3, 9, 19])('cut 1 MB into several jobs at level %i', async (level) => {
    let jobs;
    await zstd.compress(large.subarray(0, 1e6), {
      level,
      onProgress: (p) => (jobs = p.currentJobId),
    });
    expect(jobs).toBeGreaterThan(1);
  });

  it('write the same bytes on any number of cores', async () => {
    const hashes = (threads) =>
      inChild(
        async (zstd, { text }) => {
          const input = text(9e6);
          const options = [
            {},
            { workers: 3 },
            { seekable: true },
            { long: true },
            { params: { rsyncable: true } },
          ];
          const frames = await Promise.all(options.map((each) => zstd.compress(input, each)));
          return frames.map((frame) => require('node:crypto').hash('sha1', frame));
        },
        { env: { ZSTD_MT_THREADS: String(threads) } },
      );
    const one = await hashes(1);
    expect(await hashes(7)).toEqual(one);
    expect(one[1]).toBe(one[0]);
  });

  it('write the same bytes from each twin', async () => {
    for (const input of [records[0], sample, large]) {
      const frame = zstd.compressSync(input);
      expectBytes(await zstd.compress(input), frame);
      expectBytes(await zstd.compress(input, { onProgress() {} }), frame);
      expectBytes((await zstd.compressMany([input]))[0], frame);
    }
  });

  it('code noise of sizes near every internal buffer size', async () => {
    const random = noise(4 * MiB + 20);
    for (let size = KiB; size <= 4 * MiB; size *= 2) {
      for (const offset of [-20, -13, -4, -3, -1, 0, 1, 3, 20]) {
        const input = random.subarray(0, size + offset);
        const frame = await zstd.compress(input);
        expect(frame.length).toBeLessThanOrEqual(zstd.compressBound(input.length));
        expect(blockSizes(frame, zstd.frameInfo(frame).headerSize)).not.toContain(0);
        expectBytes(await zstd.decompress(frame), input);
      }
    }
  });

  it('verify the checksum of a large frame', async () => {
    const frame = zstd.compressSync(noise(6 * MiB));
    frame[5 * MiB] ^= 1;
    for (const call of [zstd.decompress, zstd.decompressSync]) {
      expect((await failure(() => call(frame))).code).toBe('ZSTD_CHECKSUM');
      expect((await call(frame, { verifyChecksum: false })).length).toBe(6 * MiB);
    }
  });

  it('stop at 2 GiB by default, before allocating', async () => {
    const error = await failure(() => zstd.decompress(bomb(3 * 2 ** 30, { claim: 3 * 2 ** 30 })));
    expect(error.code).toBe('ZSTD_OUTPUT_LIMIT');
    expect(error.message).toContain(String(3 * 2 ** 30));
  });

  it('give large results that own their memory, and can be transferred', async () => {
    const unsized = zstd.compressSync(large, { params: { contentSizeFlag: false } });
    const results = [zstd.compress(large), zstd.compress(sample), zstd.decompress(unsized)];
    for (const result of await Promise.all(results)) {
      const { length } = result;
      expect(result.buffer.byteLength).toBe(length);
      expect(structuredClone(result, { transfer: [result.buffer] }).length).toBe(length);
      expect(result.length).toBe(0);
    }
  });

  it('keep many small calls with mixed options apart', async () => {
    const options = (i) => ({ level: 1 + (i % 20), checksum: i % 2 === 0 });
    const frames = await Promise.all(records.map((record, i) => zstd.compress(record, options(i))));
    frames.forEach((frame, i) => expectBytes(frame, zstd.compressSync(records[i], options(i))));
    frames[7] = frames[7].subarray(0, -1);
    const results = await Promise.allSettled(frames.map((frame) => zstd.decompress(frame)));
    expect(results[7].reason.code).toBe('ZSTD_TRUNCATED');
    results.forEach(({ value }, i) => i === 7 || expectBytes(value, records[i]));
  });
});

describe.each([
  ['async', zstd.compressInto, zstd.decompressInto],
  ['Sync', zstd.compressIntoSync, zstd.decompressIntoSync],
])('…Into, %s', (_, compressInto, decompressInto) => {
  it.each([sample, large])('fills an exact target, and writes nothing around it', async (input) => {
    const frame = zstd.compressSync(input);
    for (const [call, from, to] of [
      [compressInto, input, frame],
      [decompressInto, frame, input],
    ]) {
      for (const spare of [0, 200_000]) {
        const memory = Buffer.alloc(to.length + spare + 16, 0xaa);
        expect(await call(memory.subarray(8, -8), from)).toBe(to.length);
        expectBytes(
          memory,
          Buffer.concat([Buffer.alloc(8, 0xaa), to, Buffer.alloc(spare + 8, 0xaa)]),
        );
      }
      const error = await failure(() => call(Buffer.alloc(to.length - 1), from));
      expect(error.code).toBe('ZSTD_TARGET_TOO_SMALL');
    }
  });

  it('refuses a target that overlaps the input, but not one beside it', async () => {
    const memory = Buffer.alloc(300, 'a');
    const input = memory.subarray(0, 100);
    expect(await failure(() => compressInto(memory.subarray(99), input))).toBeInstanceOf(
      RangeError,
    );
    expect(await compressInto(memory.subarray(100), input)).toBeGreaterThan(0);
    expect(await failure(() => compressInto('text', input))).toBeInstanceOf(TypeError);
  });
});

describe.each([
  ['async', zstd.compressMany, zstd.decompressMany],
  ['Sync', zstd.compressManySync, zstd.decompressManySync],
])('…Many, %s', (_, compressMany, decompressMany) => {
  const inputs = [...records, '', large, ...records, sample, large.subarray(1)];

  it('keeps the order of small and large inputs', async () => {
    const frames = await compressMany(inputs.values());
    const contents = await decompressMany(frames);
    expect(contents).toHaveLength(inputs.length);
    contents.forEach((content, i) => expectBytes(content, inputs[i]));
    expect(await compressMany([])).toEqual([]);
  });

  it('blames the first bad input by its index', async () => {
    const frames = await compressMany(inputs);
    frames[900] = Buffer.from('junk');
    frames[300] = frames[300].subarray(0, -1);
    expect(await failure(() => decompressMany(frames))).toMatchObject({
      code: 'ZSTD_TRUNCATED',
      index: 300,
    });
    expect(await failure(() => compressMany(['a', 5]))).toMatchObject({
      name: 'TypeError',
      index: 1,
    });
    expect(await failure(() => compressMany(sample))).toBeInstanceOf(TypeError);
  });
});

describe('serialize', () => {
  it('keeps what structured cloning keeps', async () => {
    const value = {
      when: new Date(5),
      big: 2n ** 70n,
      map: new Map([[1, new Set('ab')]]),
      floats: new Float64Array([1.5]),
    };
    value.self = value;
    expect(await zstd.deserialize(await zstd.serialize(value, { level: 9 }))).toEqual(value);
  });

  it('rejects what it cannot write or read', async () => {
    await expect(zstd.serialize(() => {})).rejects.toThrow(/could not be cloned/);
    await expect(zstd.deserialize(zstd.compressSync('{}'))).rejects.toMatchObject({
      code: 'ZSTD_CORRUPT',
    });
  });
});

it('a window that is widened reaches as far with workers as without', async () => {
  const input = Buffer.alloc(15 * MiB, noise(5 * MiB));
  const packed = await zstd.compress(input, { params: { windowLog: 23, hashLog: 22 } });
  expect(packed.length).toBeLessThan(6 * MiB);
  expectBytes(await zstd.decompress(packed), input);
});
