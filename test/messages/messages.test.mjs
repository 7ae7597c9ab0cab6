import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, noise, records, sample, text } from '../support/data.mjs';
import { blockSizes, bomb } from '../support/frames.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const large = text(5 * MiB);

describe.each(['', 'Sync'])('Compressor and Decompressor, %s', (twin) => {
  const compress = async (compressor, ...args) => compressor[`compress${twin}`](...args);
  const decompress = async (decompressor, ...args) => decompressor[`decompress${twin}`](...args);

  it('share one context across flushed messages', async () => {
    const [compressor, decompressor] = [new zstd.Compressor(), new zstd.Decompressor()];
    const sizes = [];
    for (const message of [noise(500), noise(500), large, ...records.slice(0, 50)]) {
      const packet = await compress(compressor, message, 'flush');
      sizes.push(packet.length);
      expectBytes(await decompress(decompressor, packet), message);
      expect(decompressor).toMatchObject({ needsInput: true, eof: false, atBlockBoundary: true });
    }
    expect(sizes[1]).toBeLessThan(sizes[0] / 10);
    expect(Math.min(compressor.memoryUsage, decompressor.memoryUsage)).toBeGreaterThan(MiB);
    await decompress(decompressor, await compress(compressor, '', 'end'));
    expect(decompressor).toMatchObject({ needsInput: false, eof: true });
  });

  it('tell a flush from a cut', async () => {
    const packet = await compress(new zstd.Compressor(), records[0], 'flush');
    const { headerSize } = zstd.frameInfo(packet);
    for (let end = 1; end < packet.length; end++) {
      const decompressor = new zstd.Decompressor();
      await decompress(decompressor, packet.subarray(0, end));
      expect(decompressor.atBlockBoundary, `cut at ${end}`).toBe(end === headerSize);
    }
  });

  it('stop at the end of a frame, and keep what follows', async () => {
    const second = zstd.compressSync('two');
    const decompressor = new zstd.Decompressor();
    expectBytes(
      await decompress(decompressor, Buffer.concat([zstd.compressSync(large), second])),
      large,
    );
    const rest = decompressor.unusedData;
    expectBytes(rest, second);
    await expect(decompress(decompressor, rest)).rejects.toMatchObject({ code: 'ZSTD_STATE' });
    decompressor.reset();
    expectBytes(await decompress(decompressor, rest), 'two');
  });

  it('give no more than maxLength at a time', async () => {
    const decompressor = new zstd.Decompressor();
    const parts = [await decompress(decompressor, zstd.compressSync(sample), { maxLength: 0 })];
    while (!decompressor.eof) {
      expect(decompressor.needsInput).toBe(false);
      parts.push(await decompress(decompressor, '', { maxLength: 1000 }));
    }
    expect(parts.slice(0, -1).map((part) => part.length)).toEqual([0, ...Array(149).fill(1000)]);
    expectBytes(Buffer.concat(parts), sample);
  });

  it('add no empty block to a small pledged input', async () => {
    const compressor = new zstd.Compressor({ pledgedSize: 6 });
    const frame = Buffer.concat([
      await compress(compressor, 'abcdef'),
      await compress(compressor, '', 'end'),
    ]);
    expect(blockSizes(frame, zstd.frameInfo(frame).headerSize)).toEqual([6]);
    expect(zstd.frameInfo(frame).contentSize).toBe(6);
  });

  it('can be used again after an error', async () => {
    const compressor = new zstd.Compressor({ pledgedSize: 2 });
    await expect(compress(compressor, 'abc', 'end')).rejects.toMatchObject({
      code: 'ZSTD_SIZE_MISMATCH',
    });
    await expect(compress(compressor, 'ab', 'stop')).rejects.toThrow(RangeError);
    const frame = await compress(compressor, 'ab', 'end');
    const decompressor = new zstd.Decompressor({ maxOutputSize: MiB });
    for (const [bad, code] of [
      ['junk', 'ZSTD_NOT_ZSTD'],
      [bomb(2 ** 30), 'ZSTD_OUTPUT_LIMIT'],
    ]) {
      expect((await failure(() => decompress(decompressor, bad))).code).toBe(code);
      decompressor.reset();
      expectBytes(await decompress(decompressor, frame), 'ab');
      decompressor.resetSync();
    }
  });
});

it('queues calls in order, and refuses a Sync one meanwhile', async () => {
  const compressor = new zstd.Compressor();
  const dropped = compressor.compress(large);
  compressor.reset();
  const calls = [
    compressor.compress(large),
    compressor.compress('a', 'flush'),
    compressor.compress('b', 'end'),
  ];
  expect(() => compressor.compressSync('c')).toThrow(
    expect.objectContaining({ code: 'ZSTD_STATE' }),
  );
  await dropped;
  expectBytes(zstd.decompressSync(Buffer.concat(await Promise.all(calls))), `${large}ab`);
});

it('mixes Sync and async calls within a frame that has workers', async () => {
  const compressor = new zstd.Compressor({ workers: 2 });
  const parts = [
    await compressor.compress(large),
    compressor.compressSync(large),
    await compressor.compress(large),
    compressor.compressSync('', 'end'),
  ];
  const frame = Buffer.concat(parts);
  expectBytes(zstd.decompressSync(frame), Buffer.concat([large, large, large]));
  expect(compressor.progress).toMatchObject({ consumed: 3 * large.length, flushed: frame.length });
});

it('fails unfinished and later calls on close', async () => {
  const [compressor, decompressor] = [new zstd.Compressor({ level: 19 }), new zstd.Decompressor()];
  const calls = [
    compressor.compress(large, 'end'),
    compressor.compress('a'),
    decompressor.decompress(bomb(2 ** 30)),
  ];
  compressor[Symbol.dispose]();
  decompressor[Symbol.dispose]();
  calls.push(compressor.compress('b'), decompressor.decompress(''));
  for (const { reason } of await Promise.allSettled(calls)) expect(reason.code).toBe('ZSTD_STATE');
  expect(compressor.memoryUsage + decompressor.memoryUsage).toBe(0);
});

it('is at its end after a whole skippable frame, and still takes what follows', () => {
  const decompressor = new zstd.Decompressor();
  const skippable = zstd.skippableFrame('metadata');
  decompressor.decompressSync(skippable.subarray(0, -1));
  expect(decompressor).toMatchObject({ eof: false, needsInput: true });
  decompressor.decompressSync(skippable.subarray(-1));
  expect(decompressor).toMatchObject({ eof: true, needsInput: false });
  const frame = zstd.compressSync('content');
  const start = decompressor.decompressSync(frame.subarray(0, 5));
  expect(decompressor.eof).toBe(false);
  expectBytes(Buffer.concat([start, decompressor.decompressSync(frame.subarray(5))]), 'content');
});

it('fails in its own words when a callback closes it', () => {
  const compressor = new zstd.Compressor({ onProgress: () => compressor.close() });
  expect(() => compressor.compressSync('hello', 'flush')).toThrow('This Compressor is closed');
});
