import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { fixture, KiB, noise, records, sample, text } from '../support/data.mjs';
import { eventually, expectBytes, failure, root, scratchFolder } from '../support/harness.mjs';

const { compressSync, decompressSync, open, skippableFrame } = zstd;
const join = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));
const contentOf = (path, options) => decompressSync(fs.readFileSync(path), options);
const dictionary = new zstd.Dictionary(fs.readFileSync(fixture('stored-0.1.0/records.dict')));

function fileWith(...parts) {
  const path = scratchFolder()('log.zst');
  fs.writeFileSync(path, join(...parts));
  return path;
}

async function append(path, input, options) {
  const file = await open(path, 'a', options);
  if (input) await file.write(input);
  await file.close();
}

/** All that a decoder gives of input that may be cut. */
function decodable(bytes, options) {
  const decoder = new zstd.Decompressor(options);
  const parts = [decoder.decompressSync(bytes)];
  while (decoder.eof && decoder.unusedData.length > 0) {
    const rest = decoder.unusedData;
    decoder.resetSync();
    parts.push(decoder.decompressSync(rest));
  }
  decoder.close();
  return Buffer.concat(parts);
}

async function logOf(messages, options) {
  const path = fileWith();
  const file = await open(path, 'a', options);
  for (const message of messages) await Promise.all([file.write(message), file.flush()]);
  await file.close();
  return fs.readFileSync(path);
}

describe('a log that is cut at any byte keeps all that decodes, and grows', () => {
  const messages = ['one\n', 'two '.repeat(30), 'three\n'];
  test.for([
    ['after another frame', async () => join(compressSync('old\n'), await logOf(messages))],
    ['with no checksum', (options) => logOf(messages, options), { checksum: false }],
    ['with a dictionary', (options) => logOf([records[0], '\n'], options), { dictionary }],
    ['with a seek table', (options) => logOf(messages, options), { seekable: true, frameSize: 99 }],
    ['with a stated size', () => logOf(['one\n', 'a'.repeat(290), 'two\n'], { pledgedSize: 298 })],
  ])('%s', async ([, make, options]) => {
    const log = await make(options);
    const reading = { dictionary: options?.dictionary };
    const path = fileWith();
    for (let size = 0; size <= log.length; size++) {
      fs.writeFileSync(path, log.subarray(0, size));
      await append(path, 'new\n', options);
      const expected = join(decodable(log.subarray(0, size), reading), 'new\n');
      expect(String(contentOf(path, reading)), `cut at ${size}`).toBe(String(expected));
      if (!options?.seekable) continue;
      const reader = await zstd.openSeekable(fs.readFileSync(path));
      expectBytes(await reader.read(0, 999), expected);
    }
  });
});

test('a large frame that was cut keeps its whole blocks, with nothing written after', async () => {
  const content = text(900 * KiB);
  const cut = compressSync(content).subarray(0, -20 * KiB);
  const path = fileWith(cut);
  await append(path);
  expect(contentOf(path).length).toBeGreaterThan(600 * KiB);
  expectBytes(contentOf(path), decodable(cut));
});

test('frames that are content of the open frame are not taken for its end', async () => {
  const record = compressSync(noise(20));
  const log = await logOf([record, record, join(record, noise(40))]);
  for (const size of [log.lastIndexOf(record) - 3, log.length - 20]) {
    const path = fileWith(log.subarray(0, size));
    await append(path, 'new');
    expectBytes(contentOf(path), join(decodable(log.subarray(0, size)), 'new'));
  }
});

test('a sound log is not decoded', async () => {
  const wrong = compressSync(sample);
  wrong[wrong.length - 1] ^= 1;
  const path = fileWith(wrong, compressSync('needs it', { dictionary }));
  await append(path, 'new');
  expect(zstd.listFrames(fs.readFileSync(path))).toHaveLength(3);
});

test('a log of many frames is checked again once it has changed', async () => {
  const path = fileWith(Array(1000).fill(compressSync('a')));
  for (const input of ['b', 'c']) await append(path, input);
  fs.appendFileSync(path, compressSync('def').subarray(0, -5));
  await append(path, 'g');
  expect(String(contentOf(path).subarray(999))).toBe('abcdeg');
});

describe('a file is refused, and untouched, if it', () => {
  const frame = compressSync(sample);
  const table = compressSync('old', { seekable: true });
  const indexed = join(
    skippableFrame('index'),
    skippableFrame(Buffer.from('0d000000000000000100000000b1ea928f', 'hex'), 14),
  );
  test.for([
    ['is text', 'plain text\n', 'ZSTD_NOT_ZSTD'],
    ['is a letter that could start a skippable frame', 'P', 'ZSTD_TRUNCATED'],
    ['has stray bytes', join(frame, '\n', frame), 'ZSTD_NOT_ZSTD'],
    ['has a frame after a cut', join(frame.subarray(0, 99), compressSync('kept')), 'ZSTD_CORRUPT'],
    [
      'has one after a cut raw block',
      join(compressSync(noise(999)).subarray(0, 99), table),
      'ZSTD_CORRUPT',
    ],
    ['is cut and damaged', Buffer.from(frame).fill(0xff, 20, 60).subarray(0, -1), 'ZSTD_CORRUPT'],
    [
      "is cut in someone's metadata",
      join(frame, skippableFrame('note').subarray(0, -1)),
      'ZSTD_TRUNCATED',
    ],
    [
      'is cut, and needs a dictionary',
      compressSync(records[0], { dictionary }).subarray(0, -1),
      'ZSTD_DICTIONARY',
    ],
    [
      'has magic numbers, unlike the new frame',
      frame,
      'ZSTD_CORRUPT',
      { params: { format: 'magicless' } },
    ],
    ['would lose the checksums of its table', table, 'ZSTD_STATE', { checksum: false }],
    ['ends in an index', indexed, 'ZSTD_STATE'],
    [
      'carries another dictionary',
      skippableFrame(dictionary.bytes, 13),
      'ZSTD_STATE',
      { dictionary: sample },
    ],
  ])('%s', async ([, bytes, code, options]) => {
    const path = fileWith(bytes);
    const error = await failure(() => open(path, 'a', options));
    expect([error.code, error.message]).toEqual([code, expect.stringContaining(path)]);
    expectBytes(fs.readFileSync(path), bytes);
    await (await open(path, 'w')).close(); // the lock is free
  });
});

test.for([
  ['ours', compressSync(sample, { seekable: true, frameSize: 9999 })],
  ["another writer's", fs.readFileSync(fixture('seekable/sample.seekable.zst'))],
  ['not yet one, if asked', compressSync(sample), { seekable: true }],
])('an archive is seekable after an append: %s', async ([, bytes, options]) => {
  const path = fileWith(bytes);
  await append(path, '', options);
  if (!options) expectBytes(fs.readFileSync(path), bytes);
  for (const input of ['more', 'last']) await append(path, input);
  const reader = await zstd.openSeekable(fs.readFileSync(path));
  expectBytes(await reader.read(0, reader.size), join(decompressSync(bytes), 'morelast'));
});

test.for(['r+', 'a+', ...(process.platform === 'linux' ? ['a'] : [])])(
  'a lent handle that was opened with %s is mended, and has one writer',
  async (flags) => {
    const path = fileWith(compressSync('one two').subarray(0, -7));
    const handle = await fsp.open(path, flags);
    onTestFinished(() => handle.close());
    const file = await open(handle, 'a');
    await expect(open(handle, 'a')).rejects.toMatchObject({ code: 'ZSTD_STATE' });
    await Promise.all([file.write('2'), file.close()]);
    await append(path, '3');
    expect(String(contentOf(path))).toBe('one 23');
  },
);

test('a second writer is refused in any mode, and harms nothing', async () => {
  const path = fileWith();
  const first = await open(path, 'w');
  await Promise.all([first.write('one'), first.flush()]);
  for (const mode of ['a', 'w']) await expect(open(path, mode)).rejects.toThrow(/Another writer/);
  await first.close();
  await append(path, 'two');
  expect(String(contentOf(path))).toBe('onetwo');
});

test('a writer whose file was truncated fails, and makes way', async () => {
  const path = fileWith();
  const first = await open(path, 'a');
  await Promise.all([first.write('one'), first.flush()]);
  fs.truncateSync(path);
  await first.write('lost');
  await expect(first.flush()).rejects.toThrow(/changed the size/);
  await append(path, 'two');
  await expect(first.close()).rejects.toThrow(/changed the size/);
  expect(String(contentOf(path))).toBe('two');
});

test.each([
  ['added to', (path) => fs.appendFileSync(path, compressSync('other'))],
  ['emptied', (path) => fs.truncateSync(path)],
])('a seekable file that another program has %s is left as it is', async (_, change) => {
  const path = fileWith(compressSync('old', { seekable: true }));
  const file = await open(path, 'a');
  change(path);
  const changed = fs.readFileSync(path);
  await expect(file.write('new').then(() => file.close())).rejects.toThrow(/changed the size/);
  expectBytes(fs.readFileSync(path), changed);
});

test('a frame that another program put after a cut block is never cut away', async () => {
  const begun = await logOf([noise(5000)]);
  const whole = compressSync(noise(3000, 2).toString('hex'));
  const path = fileWith();
  for (let missing = 20; missing < 220; missing++) {
    const bytes = join(begun.subarray(0, -missing), whole);
    fs.writeFileSync(path, bytes);
    await expect(append(path), `${missing} missing`).rejects.toThrow(/Cannot append/);
    expectBytes(fs.readFileSync(path), bytes);
  }
});

test('flushInterval flushes, and a writer that is killed leaves its lines and no lock', async () => {
  const path = fileWith();
  const script = `require('zstd-mt').open(process.argv[1], 'a', { flushInterval: 1 }).then((log) => {
    log.write('before ');
    process.stdin.resume().on('end', () => log.close());
  })`;
  const child = spawn(process.execPath, ['-e', script, path], { cwd: root });
  onTestFinished(() => void child.kill('SIGKILL'));
  await eventually(() => expect(String(decodable(fs.readFileSync(path)))).toBe('before '));
  await expect(open(path, 'a')).rejects.toMatchObject({ code: 'ZSTD_STATE' });
  child.kill('SIGKILL');
  await once(child, 'close');
  await append(path, 'after');
  expect(String(contentOf(path))).toBe('before after');
  await expect(open(path, 'a', { flushInterval: -1 })).rejects.toThrow(RangeError);
});
