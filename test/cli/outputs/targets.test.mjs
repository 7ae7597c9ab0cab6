import fs from 'node:fs';
import { expect, test } from 'vitest';
import { decompressSync } from 'zstd-mt';
import { sample } from '../../support/data.mjs';
import { workspace } from '../support.mjs';

test('a target takes the time of its source to the nanosecond', async () => {
  const { at, shell } = workspace({ a: 'x', b: 'y' });
  await shell(`touch -d 2024-05-01T10:00:00.123456789 a; touch -d 1960-01-01T00:00:00.000000007 b
    $Z a b`);
  const timeOf = (name) => fs.statSync(at(name), { bigint: true }).mtimeNs;
  expect(timeOf('a') % 1000n).toBe(789n);
  expect(['a.zst', 'b.zst'].map(timeOf)).toEqual(['a', 'b'].map(timeOf));
});

test('--rm spares the dictionary and the patch base, by any name', async () => {
  const { at, ok, cli, names } = workspace({ 'd/dict': sample, 'd/a': 'one', base: sample });
  fs.symlinkSync('d/dict', at('link'));
  expect((await cli('-r --rm -D link d')).stderr).toContain('dict is kept');
  expect(names('d')).toEqual(['a.zst', 'dict', 'dict.zst']);
  await ok('--rm --patch-from=./base base');
  expect(names()).toContain('base');
});

test("a sweep passes over other runs' work", async () => {
  const others = ['d/.zstd-mt-12-abc.tmp', 'd/.zstd-mt-parts-0a-1b/0.zst'];
  const { ok, names, read } = workspace({
    ...Object.fromEntries(others.map((name) => [name, 'half'])),
    'd/.a': '',
  });
  await ok(['-r', '--rm', 'd', ...others]);
  expect(others.map(read).join()).toBe('half,half');
  expect(names('d')).toEqual([
    '.a.zst',
    '.zstd-mt-12-abc.tmp',
    '.zstd-mt-parts-0a-1b',
    '.zstd-mt-parts-0a-1b/0.zst',
  ]);
});

test('piped input keeps the mode of the file that it replaces; joined files stay private', async () => {
  const { at, ok, read } = workspace({ out: 'old', a: 'a', b: 'b' });
  for (const name of ['out', 'b']) fs.chmodSync(at(name), 0o600);
  await ok('-f -o out', { input: 'new' });
  await ok('-f a b -o joined');
  expect(String(decompressSync(read('out')))).toBe('new');
  for (const name of ['out', 'joined']) expect(fs.statSync(at(name)).mode & 0o777).toBe(0o600);
});
