import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compressSync, skippableFrame } from 'zstd-mt';
import { readFileList } from '../../dist/cli/inputs/file-list.js';
import { runInLanes } from '../../dist/cli/modes/convert/lanes.js';
import { progressLine } from '../../dist/cli/reporting/progress-bar.js';
import { survey } from '../../dist/cli/modes/list/survey.js';
import { printable } from '../../dist/cli/reporting/text.js';
import { nativePath, pathFromBytes } from '../../dist/files/paths.js';
import { MiB, noise, sample } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, scratchFolder } from '../support/harness.mjs';

test('any bytes survive as a name, and are shown without control characters', () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    const name = pathFromBytes(Buffer.from(bytes));
    expectBytes(Buffer.from(nativePath(name)), bytes);
    expect(printable(name)).not.toMatch(/[\p{Cc}\p{Cs}]/u);
  });
  fc.assert(property, fuzzOptions(500));
  expect(printable('é\x1b[2J\n\udcff\u202e')).toBe('é\\x1b[2J\\x0a\\xff\\u202e');
  expect(printable('redis://me:p@ss@host:1')).toBe('redis://***@host:1');
});

const LIST = 'a b\r\n\r\n  \r\nzürich/日本\r\nlast';
const utf16 = Buffer.from(`\ufeff${LIST}`, 'utf16le');

test.each([
  ['LF', LIST.replaceAll('\r', '')],
  ['CRLF', LIST],
  ['UTF-8 with a mark', `\ufeff${LIST}`],
  ['UTF-16LE', utf16],
  ['UTF-16BE', Buffer.from(utf16).swap16()],
])('a file list in %s', async (_, content) => {
  const list = scratchFolder()('list');
  fs.writeFileSync(list, content);
  expect(await readFileList(list)).toEqual(['a b', 'zürich/日本', 'last']);
});

test.each([
  ['UTF-16 without a mark', utf16.subarray(2), /line 1 is not a file name/],
  ['empty', '\r\n', /names no files/],
])('a file list that is %s is refused', async (_, content, message) => {
  const list = scratchFolder()('list');
  fs.writeFileSync(list, content);
  await expect(readFileList(list)).rejects.toThrow(message);
});

test('tasks overlap, unless they share a path or need all the cores', async () => {
  const running = new Set();
  const companions = {};
  const task = (name, paths, alone = false) => ({
    alone,
    paths,
    async run() {
      companions[name] = [...running].join('');
      running.add(name);
      await setImmediate();
      running.delete(name);
    },
  });
  const tasks = [task('a', ['x']), task('b', ['y']), task('c', ['y']), task('d', [], true)];
  await runInLanes([...tasks, task('e', []), task('f', []), task('g', [])], 2);
  expect(companions).toEqual({ a: '', b: 'a', c: '', d: '', e: '', f: 'e', g: 'f' });
  expect(running.size).toBe(0);
});

test('a survey finds every frame, wherever its reads are cut', () => {
  const path = scratchFolder()('archive');
  const surveyOf = (bytes) => {
    fs.writeFileSync(path, bytes);
    const fd = fs.openSync(path);
    try {
      return survey(fd, bytes.length);
    } finally {
      fs.closeSync(fd);
    }
  };
  const last = compressSync(sample);
  for (let size = 4060; size < 4100; size++) {
    const archive = Buffer.concat([compressSync(noise(size)), skippableFrame('note'), last]);
    expect(surveyOf(archive)).toMatchObject({
      frames: 2,
      skippableFrames: 1,
      decompressedSize: size + sample.length,
    });
    expect(() => surveyOf(archive.subarray(0, size))).toThrow(/truncated/);
  }
});

test('the progress line has every figure, and fits any terminal', () => {
  const standing = { consumed: 100 * MiB, produced: 25 * MiB, total: 400 * MiB, seconds: 25 };
  const line = (columns) => progressLine({ ...standing, level: 7, files: 1 }, columns);
  expect(line(80)).toBe('[====            ] 25%  4.00 MiB/s  ratio 4.00  level 7  1:15 left');
  for (let columns = 1; columns < 80; columns++) expect(line(columns).length).toBeLessThan(columns);
});
