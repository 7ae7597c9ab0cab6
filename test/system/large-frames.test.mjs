// Seekable archives from writers that put more than 1 GiB in a frame.
import fs from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB } from '../support/data.mjs';
import { bomb } from '../support/frames.mjs';
import { expectBytes, failure, inChild, scratchFolder, through } from '../support/harness.mjs';

const SIZE = 1030 * MiB;
const [first, last] = ['first', 'last'].map((word) => zstd.compressSync(word));
const checksumOf = (frame) => frame.readUInt32LE(frame.length - 4);

/** Each MiB starts with its number. */
function* stamped() {
  for (let index = 0; index < SIZE / MiB; index++) {
    const piece = Buffer.alloc(MiB);
    piece.write(String(index).padStart(4, '0'));
    yield piece;
  }
}

function archiveOf(frame, size, checksum) {
  const entries = [
    [first.length, 5, checksumOf(first)],
    [frame.length, size, checksum],
    [last.length, 4, checksumOf(last)],
  ].flatMap((entry) => (checksum === undefined ? entry.slice(0, 2) : entry));
  const table = Buffer.concat([
    Buffer.from(Uint32Array.of(...entries, 3).buffer),
    Buffer.of(checksum === undefined ? 0 : 0x80, 0xb1, 0xea, 0x92, 0x8f),
  ]);
  return Buffer.concat([first, frame, last, zstd.skippableFrame(table, 14)]);
}

let frame, bare, archive;
beforeAll(async () => {
  frame = await through(zstd.createCompressStream({ level: 1 }), stamped());
  archive = archiveOf(frame, SIZE, checksumOf(frame));
  // The same frame without its own checksum.
  bare = Buffer.from(frame.subarray(0, -4));
  bare[4] &= ~4;
});

test('ranges in and across a large frame are right, and reading on fetches nothing twice', async () => {
  let fetched = 0;
  const read = (at, length) => ((fetched += length), archive.subarray(at, at + length));
  const reader = await zstd.openSeekable({ size: archive.length, read });
  expect(reader).toMatchObject({ size: SIZE + 9, frames: 3 });
  expectBytes(await reader.read(3, 6), 'st0000');
  fetched = 0;
  for (const index of [1, 2, 50, 51, 700, 1029]) {
    expectBytes(await reader.read(5 + index * MiB, 4), String(index).padStart(4, '0'));
  }
  expectBytes(await buffer(reader.createReadStream({ start: SIZE + 3 })), '\0\0last');
  expect(fetched).toBeLessThan(1.1 * archive.length);
  const both = await Promise.all([9, 3].map((index) => reader.read(5 + index * MiB, 4)));
  expect(both.map(String)).toEqual(['0009', '0003']);
});

test('a read is verified, by the frame or by the table', async () => {
  const good = await zstd.openSeekable(archiveOf(bare, SIZE, checksumOf(frame)));
  expectBytes(await good.read(5, 4), '0000');
  for (const [bytes, code] of [
    [archiveOf(bare, SIZE, 1), 'ZSTD_CHECKSUM'],
    [archiveOf(Buffer.concat([frame.subarray(0, -4), Buffer.alloc(4)]), SIZE), 'ZSTD_CHECKSUM'],
    [archiveOf(frame, SIZE - 1), 'ZSTD_CORRUPT'],
    [archiveOf(first, SIZE), 'ZSTD_CORRUPT'],
  ]) {
    const reader = await zstd.openSeekable(bytes);
    expect((await failure(() => reader.read(5, 4))).code).toBe(code);
    expectBytes(await reader.read(0, 5), 'first');
  }
});

test('maxOutputSize refuses a larger frame, and a failed fetch is tried again', async () => {
  const limited = await zstd.openSeekable(archive, { maxOutputSize: 2 ** 30 });
  expect((await failure(() => limited.read(5, 4))).code).toBe('ZSTD_OUTPUT_LIMIT');

  let whole = false;
  const read = (at, length) => archive.subarray(at, at + (whole || length < 99 ? length : 9));
  const reader = await zstd.openSeekable({ size: archive.length, read });
  expect((await failure(() => reader.read(5, 4))).message).toMatch(/The source gave 9 bytes/);
  whole = true;
  expectBytes(await reader.read(5, 4), '0000');
});

test('a frame of 3 GiB is read in little memory, by both readers', async () => {
  const path = scratchFolder()('large.zst');
  fs.writeFileSync(path, archiveOf(bomb(3 * 2 ** 30), 3 * 2 ** 30));
  const main = async (zstd, _data, path) => {
    const [reader, file] = [await zstd.openSeekable(path), await zstd.open(path)];
    await file.seek(reader.size - 6);
    const ends = [await reader.read(reader.size - 6, 9), await file.read(9)].map(String);
    await Promise.all([reader.close(), file.close()]);
    return { ends, peak: 1024 * process.resourceUsage().maxRSS };
  };
  const { ends, peak } = await inChild(main, { argument: path });
  expect(ends).toEqual(['\0\0last', '\0\0last']);
  expect(peak).toBeLessThan(400 * MiB);
});
