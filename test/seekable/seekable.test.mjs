import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { fixture, MiB, pieces, sample, text } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, failure, scratchFolder, through } from '../support/harness.mjs';

const FRAME = 100_000;
const content = text(5 * MiB);
const archive = zstd.compressSync(content, { seekable: true, frameSize: FRAME });
const referencePath = fixture('seekable/sample.seekable.zst');
const reference = fs.readFileSync(referencePath);

function counted(bytes) {
  const reads = [];
  const read = async (offset, length) => (
    reads.push([offset, length]),
    bytes.subarray(offset, offset + length)
  );
  return { size: bytes.length, read, reads };
}

function edited(bytes, edit) {
  const copy = Buffer.from(bytes);
  edit(copy);
  return copy;
}

it('writes the same archive from a buffer, a stream and a file', async () => {
  const options = { seekable: true, frameSize: FRAME };
  const at = scratchFolder();
  fs.writeFileSync(at('in'), content);
  await zstd.compressFile(at('in'), at('out'), options);
  expectBytes(fs.readFileSync(at('out')), archive);
  expectBytes(await through(zstd.createCompressStream(options), pieces(content, 999)), archive);
  expectBytes(await zstd.decompress(archive), content);
});

it.each([
  [0, {}, 1],
  [4 * MiB, {}, 1],
  [5 * MiB, { checksum: false }, 2],
  [5 * MiB, { frameSize: 2 ** 30 }, 1],
])('reads back %i bytes written with %j', async (size, options, frames) => {
  const reader = await zstd.openSeekable(
    await zstd.compress(content.subarray(0, size), { seekable: true, ...options }),
  );
  expect(reader).toMatchObject({ size, frames });
  expectBytes(await reader.read(0, Infinity), content.subarray(0, size));
});

it("reads the reference encoder's archive from each kind of source", async () => {
  const handle = await fsp.open(referencePath);
  for (const source of [referencePath, handle, reference, counted(reference)]) {
    const reader = await zstd.openSeekable(source);
    expect(reader).toMatchObject({ size: sample.length, frames: 10 });
    expectBytes(await reader.read(16_000, 40_000), sample.subarray(16_000, 56_000));
    expectBytes(
      await buffer(reader.createReadStream({ start: 5, end: 99_999 })),
      sample.subarray(5, 100_000),
    );
    expectBytes(await reader.read(sample.length - 3, 10), sample.subarray(-3));
    expectBytes(await reader.read(sample.length + 1, 10), '');
    await reader[Symbol.asyncDispose]();
    await expect(reader.read(0, 1)).rejects.toMatchObject({ code: 'ZSTD_STATE' });
  }
  expect((await handle.stat()).size).toBe(reference.length);
  await handle.close();
});

it('fetches only the frames that reads need, and each once', async () => {
  const source = counted(archive);
  const reader = await zstd.openSeekable(source);
  source.reads.length = 0;
  const offsets = [7 * FRAME + 5, 7 * FRAME + 500, 8 * FRAME - 10];
  const results = await Promise.all(offsets.map((offset) => reader.read(offset, 10)));
  results.forEach((result, i) =>
    expectBytes(result, content.subarray(offsets[i], offsets[i] + 10)),
  );
  results[0].fill(0);
  expectBytes(await reader.read(offsets[0], 10), content.subarray(offsets[0], offsets[0] + 10));
  const { offset, compressedSize } = zstd.listFrames(archive)[7];
  expect(source.reads).toEqual([[offset, compressedSize]]);
});

it('tries a failed fetch again, and refuses a short one', async () => {
  const source = counted(archive);
  const { read } = source;
  const reader = await zstd.openSeekable(source);
  source.read = () => Promise.reject(new Error('offline'));
  await expect(reader.read(0, 3 * FRAME)).rejects.toThrow('offline');
  source.read = (offset, length) => read(offset, length - 1);
  await expect(reader.read(0, 9)).rejects.toMatchObject({ code: 'ZSTD_TRUNCATED' });
  source.read = read;
  expectBytes(await reader.read(0, 3 * FRAME), content.subarray(0, 3 * FRAME));
});

it('verifies frames against the checksums in the table', async () => {
  for (const good of [reference, archive]) {
    const reader = await zstd.openSeekable(
      edited(good, (bytes) => (bytes[bytes.length - 10] ^= 1)),
    );
    expect((await failure(() => reader.read(reader.size - 1, 1))).code).toBe('ZSTD_CHECKSUM');
    expect(await reader.read(0, 1)).toHaveLength(1);
  }
});

it.each([
  [
    'claims 2^32 - 1 frames',
    edited(archive, (bytes) => bytes.writeUInt32LE(2 ** 32 - 1, bytes.length - 9)),
  ],
  [
    'has sizes past the end',
    edited(archive, (bytes) => bytes.writeUInt32LE(2 ** 31, bytes.length - 21)),
  ],
  ['has a reserved bit', edited(archive, (bytes) => (bytes[bytes.length - 5] |= 4))],
  ['misses the start', Buffer.concat([archive, archive])],
  ['is cut', archive.subarray(0, -1)],
  ['is missing', zstd.compressSync('plain')],
])('refuses a table that %s', async (_, bytes) => {
  await expect(zstd.openSeekable(bytes)).rejects.toMatchObject({ code: 'ZSTD_CORRUPT' });
});

it('stops for a signal while a source hangs', async () => {
  const source = { size: 99, read: () => new Promise(() => {}) };
  await expect(zstd.openSeekable(source, { signal: AbortSignal.timeout(5) })).rejects.toMatchObject(
    { name: 'AbortError' },
  );
});

it('fuzz: a changed table gives the content or a ZstdError', async () => {
  const plain = sample.subarray(0, 3000);
  const small = zstd.compressSync(plain, { seekable: true, frameSize: 1000 });
  const change = fc.tuple(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 255 }));
  const property = fc.asyncProperty(fc.array(change, { maxLength: 3 }), async (changes) => {
    const bytes = edited(small, (copy) =>
      changes.forEach(([back, bits]) => (copy[copy.length - back] ^= bits)),
    );
    const result = await zstd
      .openSeekable(bytes)
      .then((reader) => reader.read(0, Infinity))
      .catch((error) => error);
    if (!(result instanceof zstd.ZstdError)) expectBytes(result, plain);
  });
  await fc.assert(property, fuzzOptions(1000));
});
