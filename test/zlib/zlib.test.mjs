// What holds on any Node. test/system/zlib.test.mjs compares each call with node:zlib's own.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compressSync, decompressSync, frameInfo } from 'zstd-mt';
import zlib, * as named from 'zstd-mt/zlib';
import { MiB, pieces, text } from '../support/data.mjs';
import { bomb } from '../support/frames.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, failure, run, through } from '../support/harness.mjs';

const { constants } = zlib;

test('named, default and required exports are the same', async () => {
  const required = createRequire(import.meta.url)('zstd-mt/zlib');
  expect(Object.keys(required.default)).toHaveLength(9);
  for (const [name, value] of Object.entries(required.default)) {
    for (const from of [named, zlib, required]) expect(from[name]).toBe(value);
  }
  const script = `import zlib, { zstdDecompressSync } from 'zstd-mt/zlib';
    process.stdout.write(zstdDecompressSync(zlib.zstdCompressSync('both')));`;
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script]);
  expect(String(stdout)).toBe('both');
});

test('there is a checksum only on request', async () => {
  const params = { [constants.ZSTD_c_checksumFlag]: true };
  expect(frameInfo(await promisify(zlib.zstdCompress)('x')).hasChecksum).toBe(false);
  expect(frameInfo(zlib.zstdCompressSync('x', { params })).hasChecksum).toBe(true);
});

test('any writes and flushes come back, however the result is cut', async () => {
  const content = text(700_000);
  const step = fc.tuple(fc.oneof(fc.nat(100), fc.nat(content.length)), fc.nat(2));
  const steps = fc.array(step, { maxLength: 4 });
  const property = fc.asyncProperty(
    steps,
    fc.integer({ min: 500, max: 1e6 }),
    async (plan, cut) => {
      const stream = zlib.createZstdCompress();
      const chunks = stream.toArray();
      for (const [size, kind] of plan) {
        stream.write(content.subarray(0, size));
        stream.flush(kind);
      }
      stream.end();
      const packed = Buffer.concat(await chunks);
      const expected = Buffer.concat(plan.map(([size]) => content.subarray(0, size)));
      expectBytes(decompressSync(packed), expected);
      expectBytes(await through(zlib.createZstdDecompress(), pieces(packed, cut)), expected);
      expect(stream.bytesWritten).toBe(expected.length);
    },
  );
  await fc.assert(property, fuzzOptions(40));
});

test('a stream that is not read stops inside a chunk', async () => {
  const stream = zlib.createZstdDecompress().end(bomb(64 * MiB));
  await once(stream, 'readable');
  await setTimeout(100);
  expect(stream.readableLength).toBeLessThan(2 * MiB);
  let size = 0;
  for await (const chunk of stream) size += chunk.length;
  expect(size).toBe(64 * MiB);
});

test.each([
  ['createZstdCompress', text(8 * MiB)],
  ['createZstdDecompress', bomb(64 * MiB)],
])('%s may be closed at any point, and calls back its writes', async (method, input) => {
  for (const event of [undefined, 'data']) {
    const stream = zlib[method]();
    const writes = [1, 2].map(() => new Promise((resolve) => stream.write(input, resolve)));
    if (event) stream.once(event, () => stream.close()).end();
    else stream.close();
    await Promise.all([once(stream, 'close'), ...writes]);
    expect([stream.errored, stream.readableEnded]).toEqual([null, false]);
  }
});

test("an error has Node's code, and the cure as its cause", async () => {
  const error = await failure(() => zlib.zstdDecompressSync(compressSync('x').toString('base64')));
  expect(error).toMatchObject({ code: 'ZSTD_error_prefix_unknown', errno: 10 });
  expect(error.cause.message).toMatch(/base64/);
});

test('what a callback throws is an uncaught exception, and it is called once', async () => {
  const script = `
    process.on('uncaughtException', (error, origin) => console.log(error.message, origin));
    require('zstd-mt/zlib').zstdCompress('x', () => { throw new Error('mine'); });`;
  const { stdout } = await run(process.execPath, ['-e', script]);
  expect(String(stdout)).toBe('mine uncaughtException\n');
});
