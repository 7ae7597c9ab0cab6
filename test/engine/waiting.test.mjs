// What calls hold, and see, while they wait their turn.
import { expect, it } from 'vitest';
import { inChild } from '../support/harness.mjs';

const env = { ZSTD_MT_THREADS: '1', ZSTD_MT_MEMORY: '64M' };

it('holds no copy of the strings of waiting calls, and few of the items that are tried again', async () => {
  const { strings, retries, areRight } = await inChild(
    async (zstd, { MiB, noise }) => {
      const zlib = require('zstd-mt/zlib');
      const { setImmediate } = require('node:timers/promises');
      const held = () => (
        globalThis.gc(),
        globalThis.gc(),
        process.memoryUsage().arrayBuffers / MiB
      );
      const text = 'é'.repeat(MiB / 2 + 1);
      const compressor = new zstd.Compressor();
      const start = held();
      const calls = Array.from({ length: 12 }, () => [
        zstd.compress(text),
        compressor.compress(text, 'end'),
        require('node:util').promisify(zlib.zstdCompress)(text),
      ]).flat();
      const strings = held() - start;
      const areRight = (await Promise.all(calls)).every(
        (frame) => String(zstd.decompressSync(frame)) === text,
      );

      // Two frames are no item. Each is tried again, behind a place that is never given up.
      const two = Buffer.concat([zstd.compressSync('a'), zstd.compressSync(noise(MiB / 4))]);
      const { Kind, Place } = require('./dist/engine/loop/admission.js');
      const blocker = new Place({ wake() {} }, { cost: 1, memory: 2 ** 40 }, Kind.GuessedCall);
      const before = held();
      const again = [];
      for (let i = 0; i < 400; i++) {
        again.push(zstd.decompress(two).then(({ length }) => length));
        if (i % 8 === 0) await setImmediate();
      }
      const retries = held() - before;
      blocker.leave();
      const sizes = await Promise.all(again);
      return { strings, retries, areRight: areRight && sizes.every((n) => n === MiB / 4 + 1) };
    },
    { env, flags: ['--expose-gc'] },
  );
  expect(areRight).toBe(true);
  expect(strings).toBeLessThan(8); // of 36
  expect(retries).toBeLessThan(70); // of 100
});

it('keeps the prefixes of a few waiting calls, and refuses a later one that has changed', async () => {
  const outcomes = await inChild(
    async (zstd, { MiB, noise }) => {
      const original = noise(7 * MiB);
      const content = original.subarray(-1000);
      const patch = zstd.compressSync(content, { prefix: original, level: 1 });
      const prefixes = Array.from({ length: 5 }, () => Buffer.from(original));
      const { Kind, Place } = require('./dist/engine/loop/admission.js');
      const blocker = new Place({ wake() {} }, { cost: 1, memory: 2 ** 40 }, Kind.GuessedCall);
      const calls = prefixes.map((prefix) => zstd.decompress(patch, { prefix }));
      prefixes[1].fill(0);
      prefixes[2].fill(0);
      structuredClone(prefixes[3].buffer, { transfer: [prefixes[3].buffer] });
      blocker.leave();
      const told = (error) => `${error.code} ${/changed|transferred/.exec(error.message)}`;
      return Promise.all(calls.map((call) => call.then((bytes) => bytes.equals(content), told)));
    },
    { env },
  );
  expect(outcomes).toEqual([true, true, 'ZSTD_STATE changed', 'ZSTD_STATE transferred', true]);
});
