// Folders on Windows. windows.test.mjs calls this, so that one build and one wine serve all its tests.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { pack } from 'zstd-mt/tar';
import { expectBytes, scratchFolder } from '../../support/harness.mjs';
import {
  archiveOf,
  describeFolder,
  directory,
  hardlink,
  makeFolder,
  member,
  namesIn,
  pax,
  varied,
} from '../../tar/support.mjs';
import { succeed } from './installs.mjs';

/** `onWindows(cwd, script)` runs a function there, and gives what it returns. */
export function testFolders(onWindows) {
  test('packs for GNU tar, unpacks and merges its archives, and reproduces our bytes', async () => {
    const at = scratchFolder();
    // Wine makes no symbolic links, and Windows has no mode but read-only.
    const entries = Object.entries(varied()).filter(
      ([name, it]) => typeof it.link !== 'string' && !name.startsWith('bin/'),
    );
    const folder = makeFolder(at('in'), Object.fromEntries(entries));
    await succeed(folder, ['tar', '--zstd', '-cf', '../gnu.zst', '.']);
    await pack(folder, at('linux.zst'), { reproducible: true });
    const member = await onWindows(at(), async () => {
      const { openArchive, pack, unpack } = require('zstd-mt/tar');
      await unpack('gnu.zst', 'above\\out\\');
      await unpack('gnu.zst', 'above/out', { overwrite: true });
      await pack('in', 'in/ours.zst');
      require('node:fs').renameSync('in/ours.zst', 'ours.zst');
      await pack('in', 'windows.zst', { reproducible: true });
      const archive = await openArchive('ours.zst');
      return String(await archive.read('größe/日本語 😀.txt').finally(() => archive.close()));
    });
    expect(member).toBe('unicode');
    fs.mkdirSync(at('back'));
    await succeed(at('back'), ['tar', '-xf', '../ours.zst']);
    const modeless = (name) => describeFolder(name).map((line) => line.replace(/ [0-7]{3} /, ' '));
    for (const name of ['above/out', 'back']) expect(modeless(at(name))).toEqual(modeless(folder));
    expect(fs.statSync(at('above/out/private/key')).mode & 0o222).toBe(0);
    expectBytes(fs.readFileSync(at('windows.zst')), fs.readFileSync(at('linux.zst')));
  });

  test('refuses drives, devices, streams and names that fold, and leaves nothing', async () => {
    const at = scratchFolder();
    const names = [
      '..\\escaped',
      'Z:escaped',
      `Z:${at('escaped')}`,
      '\\escaped',
      '.. /escaped',
      'nul',
      'a/COM1.txt',
      'a:stream',
    ];
    const archives = [
      ...names.map((path) => [pax({ path }), member('x', 'bad')]),
      [hardlink('h', '..\\0.zst')],
      [member('d/README', 'one', { mode: 0o444 }), member('d/readme', 'two')],
      [member('x', 'file'), directory('X')],
    ];
    archives.forEach((members, i) => fs.writeFileSync(at(`${i}.zst`), archiveOf(...members)));
    const before = namesIn(at());
    const codes = await onWindows(at(), async () => {
      const codes = [];
      for (const name of require('node:fs').readdirSync('.')) {
        codes.push(
          await require('zstd-mt/tar')
            .unpack(name, 'out')
            .catch((error) => error.code),
        );
      }
      return codes;
    });
    expect(codes).toEqual(archives.map(() => 'ZSTD_ENTRY'));
    expect(namesIn(at())).toEqual(before);
  });
}
