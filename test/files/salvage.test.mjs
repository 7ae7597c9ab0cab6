import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { stretchesOf } from '../../dist/files/salvage/stretches.js';
import { decompressSettings, FILE_LIMITS } from '../../dist/options/decompress.js';
import { workspace } from '../cli/support.mjs';
import { fixture, KiB, noise, pieces, records, sample, text } from '../support/data.mjs';
import { frame, rawBlock } from '../support/frames.mjs';
import { expectBytes, failure, scratchFolder } from '../support/harness.mjs';

const { compressSync, listFrames, salvageFile, skippableFrame } = zstd;
const join = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));
const MAGIC = Buffer.from('28b52ffd', 'hex');
const parts = [1, 2, 3, 4].map((seed) => text(20 * KiB, seed));
const frames = parts.map((part) => compressSync(part));

function flipped(bytes, at) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 0x55;
  return copy;
}

async function salvaged(bytes, options) {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), bytes);
  const result = await salvageFile(at('in'), at('out'), options);
  const output = fs.readFileSync(at('out'));
  expect(result).toMatchObject({ bytesRead: bytes.length, bytesWritten: output.length });
  return { output, gaps: result.gaps };
}

/** From memory, which is quick enough to try thousands. Gives the content of the sound frames. */
async function soundContent(bytes, onRead = () => {}) {
  const read = async (at, length) => (onRead(length), bytes.subarray(at, at + length));
  const saved = [];
  let end = 0;
  const settings = decompressSettings({}, FILE_LIMITS);
  for await (const stretch of stretchesOf({ size: bytes.length, read }, settings)) {
    expect(stretch.start).toBe(end);
    ({ end } = stretch);
    if (stretch.damage) continue;
    for await (const piece of stretch.content()) saved.push(Buffer.from(piece));
  }
  expect(end).toBe(bytes.length);
  return Buffer.concat(saved);
}

test('a sound archive has no gaps', async () => {
  const { output, gaps } = await salvaged(join(skippableFrame('note'), frames));
  expectBytes(output, join(parts));
  expect(gaps).toEqual([]);
});

test('a gap spans its damaged frames, and says where their content is missing', async () => {
  const wiped = frames.slice(1, 3).map((it) => Buffer.from(it).fill(0xff, 20, 60));
  const { output, gaps } = await salvaged(join(frames[0], wiped, frames[3], 'end'));
  expectBytes(output, join(parts[0], parts[3]));
  const [start, end, last] = [1, 3, 4].map((count) => join(frames.slice(0, count)).length);
  expect(gaps).toEqual([
    { start, end, outputOffset: 20 * KiB },
    { start: last, end: last + 3, outputOffset: 40 * KiB },
  ]);
});

test('the blocks before the damage are written, and are in doubt', async () => {
  const content = text(600 * KiB);
  const whole = compressSync(content);
  for (const damaged of [whole.subarray(0, -99), flipped(whole, whole.length - 1)]) {
    const { output, gaps } = await salvaged(join(frames[0], damaged, frames[1]));
    const saved = output.subarray(20 * KiB, -20 * KiB);
    expect(saved.length).toBeGreaterThanOrEqual(400 * KiB);
    expectBytes(output, join(parts[0], content.subarray(0, saved.length), parts[1]));
    expect(gaps.map(({ outputOffset }) => outputOffset)).toEqual([20 * KiB]);
  }
});

describe('only the frame that is hit is lost', () => {
  const lines = ['first', 'x'.repeat(99), String(records[0]), 'ab', 'last'];
  const small = lines.map((line) => compressSync(line));
  const without = (index) => join(lines.toSpliced(index, 1));

  test.for([
    ['a wrong byte', (it, at) => flipped(it, at)],
    ['a byte that is left out', (it, at) => join(it.subarray(0, at), it.subarray(at + 1))],
    ['a cut', (it, at) => it.subarray(0, at)],
    ['zeros to its end', (it, at) => Buffer.from(it).fill(0, at)],
  ])('by %s, anywhere', async ([, damage]) => {
    for (const index of [0, 2]) {
      for (let at = 0; at < small[index].length; at++) {
        const content = await soundContent(join(small.with(index, damage(small[index], at))));
        // Some bits of a frame mean nothing.
        expect([without(index), join(lines)].map(String), `byte ${at}`).toContain(String(content));
      }
    }
  });

  test('in a seekable archive, whose table may be what is hit', async () => {
    const content = sample.subarray(0, 180);
    const archive = compressSync(content, { seekable: true, frameSize: 60 });
    const listed = listFrames(archive);
    for (let at = 0; at < archive.length; at++) {
      const start = 60 * listed.findLastIndex(({ offset }) => offset <= at);
      const left = join(content.subarray(0, start), content.subarray(start + 60));
      const got = await soundContent(flipped(archive, at));
      expect([left, content].map(String), `byte ${at}`).toContain(String(got));
    }
  });

  test.for([['\n'], ['\r\n'], ['a line from another program\n'], [noise(3000)]])(
    'and none to stray bytes after each (%#)',
    async ([stray]) => {
      const { output, gaps } = await salvaged(join(frames.flatMap((it) => [it, stray])));
      expectBytes(output, join(parts));
      expect(gaps.map(({ start, end }) => end - start)).toEqual(frames.map(() => stray.length));
    },
  );

  test('and none to a skippable frame with a wrong size', async () => {
    const note = skippableFrame('note');
    note.writeUInt32LE(frames[1].length + 100, 4);
    expectBytes(await soundContent(join(frames[0], note, frames.slice(1))), join(parts));
  });
});

describe('a sound frame inside the content of a damaged one is not taken for the next', () => {
  const decoy = compressSync('decoy');
  const block = (size, seed) => join(noise(999, seed), decoy, noise(size - 999 - decoy.length));
  const one = frame([rawBlock(block(5000, 1))]);
  const two = frame([rawBlock(block(128 * KiB, 2), false), rawBlock(block(5000, 3))]);
  const nested = compressSync(join(noise(999), decoy, decoy, decoy, noise(9999, 2)));

  test.for([
    ['a wrong checksum', flipped(nested, nested.length - 1)],
    ['a wrong magic number', flipped(one, 0)],
    ['no header', Buffer.from(two).fill(0xff, 0, 6)],
    ['a wrong second block header', Buffer.from(two).fill(0xff, 128 * KiB + 9, 128 * KiB + 12)],
    ['a cut', one.subarray(0, 2000)],
  ])('with %s', async ([name, damaged]) => {
    expect(damaged.includes(decoy)).toBe(true);
    // With its block's header gone, nothing but a seek table could tell the second decoy.
    if (name.includes('second')) damaged.fill(1, damaged.lastIndexOf(decoy), damaged.length - 9);
    const content = await soundContent(join(frames[0], damaged, frames[1]));
    expectBytes(content, join(parts[0], parts[1]));
  });

  test.for([0, 1, 2])('with all its headers gone, among frames of one size (%i)', async (index) => {
    const blocks = [1, 2, 3, 4].map((seed) => block(5000, seed));
    const packed = blocks.map((it) => compressSync(it));
    expect(packed[index].fill(0xff, 0, 500).includes(decoy)).toBe(true);
    expectBytes(await soundContent(join(packed)), join(blocks.toSpliced(index, 1)));
  });

  test('with all its headers gone, given a seek table', async () => {
    const content = join(block(5000, 1), parts[0].subarray(0, 5000));
    const archive = compressSync(content, { seekable: true, frameSize: 5000 }).fill(0, 0, 500);
    expect(archive.includes(decoy)).toBe(true);
    expectBytes(await soundContent(archive), content.subarray(5000));
  });
});

const falseStart = (size, last) => join(MAGIC, '\x04X', rawBlock(noise(size), last).subarray(0, 3));

test.for([
  ['random bytes', join([...pieces(noise(144_000), 12)].flatMap((it) => [MAGIC, it]))],
  ['last blocks', Buffer.alloc(270_000, falseStart(99_999, true))],
  ['blocks that lead on', Buffer.alloc(270_000, falseStart(6, false))],
])('false magic numbers before %s are passed with few reads', async ([, junk]) => {
  const bytes = join(frames[0], '!', junk, frames.slice(1));
  let read = 0;
  expectBytes(await soundContent(bytes, (length) => (read += length)), join(parts));
  expect(read).toBeLessThan(4 * bytes.length);
});

test("the checksums in another writer's seek table are used", async () => {
  const content = noise(300);
  const options = { seekable: true, frameSize: 100 };
  const bare = listFrames(compressSync(content, { ...options, checksum: false }));
  const table = Buffer.from(listFrames(compressSync(content, options)).at(-1).payload);
  bare.slice(0, 3).forEach((it, i) => table.writeUInt32LE(it.compressedSize, 12 * i));
  const unchecked = compressSync(content, { frameSize: 100, checksum: false });
  const archive = flipped(join(unchecked, skippableFrame(table, 14)), bare[1].offset + 50);
  expectBytes(await soundContent(archive), join(content.subarray(0, 100), content.subarray(200)));
  const theirs = fs.readFileSync(fixture('seekable/sample.seekable.zst'));
  expect((await salvaged(theirs)).gaps).toEqual([]);
});

test('a dictionary at the start serves past the damage, and a missing one is an error', async () => {
  const dictionary = new zstd.Dictionary(fs.readFileSync(fixture('stored-0.1.0/records.dict')));
  const packed = records.slice(0, 3).map((it) => compressSync(it, { dictionary }));
  const body = join(packed.with(1, flipped(packed[1], 0)));
  const expected = join(records[0], records[2]);
  expectBytes((await salvaged(join(skippableFrame(dictionary.bytes, 13), body))).output, expected);
  expectBytes((await salvaged(body, { dictionary })).output, expected);
  await expect(salvaged(body)).rejects.toMatchObject({ code: 'ZSTD_DICTIONARY' });
});

test('limits, progress and aborts work as for decompressFile', async () => {
  const bytes = join(frames[0], '?', frames[1]);
  const seen = [];
  await salvaged(bytes, { onProgress: (progress) => seen.push(progress) });
  expect(seen.at(-1)).toEqual({ consumed: bytes.length, produced: 40 * KiB, total: bytes.length });
  const controller = new AbortController();
  for (const [options, code] of [
    [{ maxOutputSize: 30 * KiB }, 'ZSTD_OUTPUT_LIMIT'],
    [{ signal: controller.signal, onProgress: () => controller.abort() }, 'ABORT_ERR'],
    [{ params: { format: 'magicless' } }, 'ERR_OUT_OF_RANGE'],
  ]) {
    await expect(salvaged(bytes, options)).rejects.toMatchObject({ code });
  }
});

test('many calls at once do not wait for one another for ever', async () => {
  const bytes = join(frames[0], '?', compressSync(text(999 * KiB)));
  const results = await Promise.all(Array.from({ length: 12 }, () => salvaged(bytes)));
  expect(results.map(({ output }) => output.length)).toEqual(results.map(() => 1019 * KiB));
});

test('errors about damage point to salvage', async () => {
  const [whole] = frames;
  for (const bytes of [
    join(whole, '\n', whole),
    whole.subarray(0, -1),
    flipped(whole, 0),
    flipped(whole, whole.length - 1),
    Buffer.from(whole).fill(0xff, 20, 60),
  ]) {
    expect((await failure(() => zstd.decompress(bytes))).message).toMatch(/use salvageFile/);
  }
});

test('the command reports each gap, fails, and keeps both files', async () => {
  const bytes = join(frames[0], flipped(frames[1], 0), frames[2]);
  const { cli, refused, read, names } = workspace({ 'a.zst': bytes, 'b.zst': 'text' });
  expect(await refused('-d a.zst')).toContain('use -d --salvage');
  const stderr = await refused('-d --salvage --rm a.zst b.zst');
  expect(stderr).toContain(`a.zst: gap from offset ${frames[0].length} to`);
  expect(stderr).toContain('b.zst: nothing could be salvaged');
  expect(names()).toEqual(['a', 'a.zst', 'b.zst']);
  expectBytes(read('a'), join(parts[0], parts[2]));

  const piped = await cli('-d --salvage', { input: bytes });
  expect(piped.code).toBe(1);
  expectBytes(piped.stdout, read('a'));
});
