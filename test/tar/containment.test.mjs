// Each archive here aims at a folder beside the one that it is unpacked in.
import fs from 'node:fs';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { unpack } from 'zstd-mt/tar';
import { objectionTo } from '../../dist/tar/unpacking/paths.js';
import { eventually, failure, scratchFolder } from '../support/harness.mjs';
import {
  archiveOf,
  describeFolder,
  directory,
  hardlink,
  makeFolder,
  member,
  namesIn,
  pax,
  symlink,
} from './support.mjs';

/** `out` already has links of both kinds to what is `outside`. */
function scene() {
  const at = scratchFolder();
  makeFolder(at(), {
    'outside/file': 'untouched',
    'out/to-folder': { link: '../outside' },
    'out/to-file': { link: '../outside/file' },
    'out/shared': { same: 'outside/file' },
  });
  const outside = () => {
    const { mode, mtimeMs } = fs.statSync(at('outside'));
    const [{ mode: fileMode }, content] = [
      fs.statSync(at('outside/file')),
      fs.readFileSync(at('outside/file')),
    ];
    return [fs.readdirSync(at()), namesIn(at('outside')), mode, mtimeMs, fileMode, content];
  };
  const before = outside();
  return { at, expectContained: () => expect(outside()).toEqual(before) };
}

const named = (path) => [pax({ path }), member('harmless', 'bad')];

test.each([
  ['..', () => [member('../outside/file', 'bad')]],
  ['.. further in', () => [directory('a'), member('a/../../../outside/new', 'bad')]],
  ['.. as a directory', () => [directory('..', 0o777)]],
  ['.. in a pax header', () => named('../../outside/new')],
  [
    '.. in a long name',
    () => [member('L', '../outside/new', { type: 'NextFileHasLongPath' }), member('x')],
  ],
  ['an absolute name', (at) => named(at('outside/new'))],
  ['an absolute name after ./', (at) => [member('.', 'bad'), ...named(`./${at('outside/new')}`)]],
  ['its own link', () => [symlink('l', '../../outside'), member('l/new', 'bad')]],
  ['its own link, as a directory', (at) => [symlink('l', at('outside')), directory('l', 0o700)]],
  [
    'a directory that it makes a link',
    () => [directory('d'), symlink('d', '../outside'), member('d/new')],
  ],
  ['a link on the disk', () => [member('to-folder/new', 'bad')]],
  ['a hard link with ..', () => [hardlink('h', '../../outside/file')]],
  [
    'a hard link with an absolute name',
    (at) => [pax({ linkpath: at('outside/file') }), hardlink('h', 'x')],
  ],
  [
    'a hard link through its own link',
    () => [symlink('l', '../../outside'), hardlink('h', 'l/file')],
  ],
  ['a hard link through a link on the disk', () => [hardlink('h', 'to-folder/file')]],
  ['a hard link to a file on the disk', () => [hardlink('h', 'shared')]],
])('refuses to leave by %s', async (_, members) => {
  const { at, expectContained } = scene();
  const before = describeFolder(at('out'));
  const archive = archiveOf(member('first', 'fine'), ...members(at));
  const error = await failure(() => unpack(archive, at('out'), { overwrite: true }));
  expect(error).toMatchObject({ name: 'ZstdError', code: 'ZSTD_ENTRY' });
  expect(describeFolder(at('out'))).toEqual(before);
  expectContained();
});

test('strip does not excuse ..', async () => {
  const { at, expectContained } = scene();
  for (const path of ['../a', 'a/../../outside/new']) {
    const error = await failure(() => unpack(archiveOf(member(path)), at('out/new'), { strip: 1 }));
    expect(error).toMatchObject({ code: 'ZSTD_ENTRY', entry: path });
  }
  expectContained();
});

test('replaces a link, and never what it leads to', async () => {
  const { at, expectContained } = scene();
  const archive = archiveOf(
    ...[member('to-file', 'new', { mode: 0o600 }), member('shared', 'new', { mode: 0o600 })],
    ...[directory('to-folder', 0o700), member('to-folder/file', 'new')],
    ...[symlink('own', '../outside/file'), hardlink('twin', 'own'), member('own', 'new')],
  );
  await unpack(archive, at('out'), { overwrite: true });
  for (const name of ['to-file', 'shared', 'to-folder/file', 'own']) {
    expect(fs.readFileSync(at('out', name), 'utf8')).toBe('new');
  }
  expect(fs.readlinkSync(at('out/twin'))).toBe('../outside/file');
  expectContained();
});

// To the file threads, this is also how a link looks whose name folds to that of a directory.
test.each([
  ['a directory', 'd', 'd/file'],
  ['a file', 'd/b', 'd/b'],
])('does not follow a link that appears meanwhile in the place of %s', async (_, place, next) => {
  const { at, expectContained } = scene();
  const source = new PassThrough();
  source.write(compressSync(Buffer.concat([member('d/a'), member('e/a')])));
  const failed = failure(() => unpack(source, at('out'), { overwrite: true, workers: 1 }));
  const staging = await eventually(() => {
    const [name] = fs.readdirSync(at('out'));
    fs.statSync(at('out', name, 'e/a'));
    return name;
  });
  fs.rmSync(at('out', staging, place), { recursive: true, force: true });
  fs.symlinkSync(at(place === next ? 'outside/file' : 'outside'), at('out', staging, place));
  source.end(archiveOf(member(next, 'bad')));
  expect((await failed).entry).toBe(next);
  expect(fs.readdirSync(at('out'))).toEqual(['shared', 'to-file', 'to-folder']);
  expectContained();
});

test("knows Windows' drives, streams and devices", () => {
  const refused =
    String.raw`C:x C:/x a\..\..\x \\host\share file:stream nul a/CON.txt com1 LPT² aux/x
    conin$ x. a./b a?b`.split(/\s+/);
  for (const path of [...refused, 'x ', '.. /x', 'nul .txt', 'a\x01', 'caf\udce9']) {
    expect(objectionTo(path, 'win32'), path).toBeDefined();
    expect(objectionTo(path, 'linux'), path).toBeUndefined();
  }
  for (const path of ['console', 'a/null.txt', 'com10', '.hidden', '..a', 'a b/😀']) {
    expect(objectionTo(path, 'win32'), path).toBeUndefined();
  }
});

test('a name in a message stays text', async () => {
  const at = scratchFolder();
  const name = '\x1b[2J\n\u202e';
  for (const path of [`../${name}`, name + 'n'.repeat(256)]) {
    const { message, entry } = await failure(() => unpack(archiveOf(...named(path)), at()));
    expect([entry, message]).toEqual([
      path,
      expect.stringContaining(String.raw`\x1b[2J\x0a\u202e`),
    ]);
  }
});
