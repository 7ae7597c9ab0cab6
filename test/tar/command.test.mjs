import fs from 'node:fs';
import { expect, test } from 'vitest';
import { parseCommand } from '../../dist/cli/arguments/parser.js';
import { workspace } from '../cli/support.mjs';
import { expectBytes } from '../support/harness.mjs';
import { archiveOf, describeFolder, makeFolder, member, symlink } from './support.mjs';

test('packs, lists, prints and unpacks', async () => {
  const { at, ok, refused, read } = workspace();
  makeFolder(at('site'), { 'a/b': 'content', link: { link: 'a' } });
  await ok('--tar site/');
  const [listed, printed, piped, taken] = await Promise.all([
    ok('-l --tar site.tar.zst'),
    ok('-dc --tar --member=a/b site.tar.zst'),
    ok('-c --tar site'),
    refused('-d --tar site.tar.zst'),
    ok('-d --tar -o copy', { input: read('site.tar.zst') }),
  ]);
  expect([String(listed), String(printed)]).toEqual(['a\na/b\nlink\n', 'content']);
  expectBytes(piped, read('site.tar.zst'));
  expect(taken).toBe('zstd-mt: site is not empty. Pass -f to merge into it\n');
  expect(describeFolder(at('copy'))).toEqual(describeFolder(at('site')));
});

test('prints names as text, and words errors for the command', async () => {
  const archive = archiveOf(symlink('a\x1b[2J\nb', '\x07'), member('../maxSize'));
  const { ok, refused, at } = workspace({ 'x.tzst': archive });
  const [listed, error] = await Promise.all([
    ok('-lv --tar', { input: archive }),
    refused('-d --tar x.tzst'),
  ]);
  expect(String(listed)).toMatch(/^lrw-r--r-- +0 2020-09-13T12:26:40Z a\\x1b\[2J\\x0ab -> \\x07\n/);
  expect(error).toBe(
    "zstd-mt: x.tzst: The entry '../maxSize' has a path that leads out of the folder.\n",
  );
  expect(fs.readdirSync(at())).toEqual(['x.tzst']);
});

test.each([
  ['--tar a b', /one folder/],
  ['--tar --rm a', /--rm/],
  ['--tar --format=gzip a', /gzip/],
  ['--tar -b a', /goes with/],
  ['--member=a b', /go with --tar/],
  ['-l --tar --member=a b', /--member goes with -d/],
])('refuses %s', (args, message) => {
  expect(() => parseCommand(args.split(' '))).toThrow(message);
});
