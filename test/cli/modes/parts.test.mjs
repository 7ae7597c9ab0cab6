import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { compressSync, skippableFrame } from 'zstd-mt';
import { runInLanes } from '../../../dist/cli/modes/convert/lanes.js';
import { survey } from '../../../dist/cli/modes/list/survey.js';
import { noise, sample } from '../../support/data.mjs';
import { scratchFolder } from '../../support/harness.mjs';

test('tasks overlap, unless they share a path or need all the cores', async () => {
  const running = new Set();
  const companions = {};
  const task = (name, paths, width = 1) => ({
    width,
    paths,
    async run() {
      companions[name] = [...running].join('');
      running.add(name);
      await setImmediate();
      running.delete(name);
    },
  });
  const tasks = [task('a', ['x']), task('b', ['y']), task('c', ['y']), task('d', [], Infinity)];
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
