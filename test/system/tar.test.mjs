// Folders against the real GNU tar and bsdtar, and at sizes and under users that unit tests leave out.
import fs from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openArchive, pack, unpack } from 'zstd-mt/tar';
import { workspace } from '../cli/support.mjs';
import { MiB, noise } from '../support/data.mjs';
import { expectBytes, failure, inChild, runOrFail, scratchFolder } from '../support/harness.mjs';
import {
  archiveOf,
  describeFolder,
  directory,
  makeFolder,
  member,
  namesIn,
  varied,
} from '../tar/support.mjs';

/** The output of a script that must succeed without a word on standard error. */
async function shell(cwd, script) {
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  const { stdout, stderr } = await runOrFail('bash', ['-eo', 'pipefail', '-c', script], {
    cwd,
    env,
  });
  expect(stderr).toBe('');
  return String(stdout);
}

test.each(['tar', 'bsdtar'])('%s unpacks what we pack', async (program) => {
  const at = scratchFolder();
  const folder = makeFolder(at('in'), { ...varied(), [`new\nline ${'é'.repeat(60)}`]: '' });
  fs.writeFileSync(Buffer.concat([Buffer.from(at('in/caf')), Buffer.of(0xe9)]), 'Latin-1');
  await pack(folder, at('a.tar.zst'), { frameSize: MiB });
  await shell(at(), `mkdir out; ${program} -xpf a.tar.zst -C out`);
  expect(describeFolder(at('out'))).toEqual(describeFolder(folder));
});

/** Without what the older forms cannot hold. */
const without = (pattern) =>
  Object.fromEntries(Object.entries(varied()).filter(([name]) => !pattern.test(name)));

test.each([
  ['tar --format=gnu -cf - . | zstd', varied()],
  ['tar --format=oldgnu -b 2048 -cf - . | zstd', varied()],
  ['tar --format=posix -V label -cf - * | zstd --long=30', varied()],
  ['tar --format=ustar -cf - * | pzstd -1 -q', without(/dangling|ooo|rrr/)],
  ['tar --format=v7 -cf - . | zstd --no-check', without(/dangling|.{90}/)],
  ['tar -g ../snapshot -cf - . | zstd', varied()],
  ['bsdtar --zstd -cf ../made . && cat ../made', varied()],
  ['bsdtar --format=pax -cf - . | zstd', varied()],
  ['bsdtar --format=gnutar -cf - * | zstd', varied()],
])('we unpack and read: %s', async (command, entries) => {
  const at = scratchFolder();
  const folder = makeFolder(at('in'), entries);
  await shell(folder, `(${command}) > ../a.zst`);
  await unpack(at('a.zst'), at('out'));
  await unpack(fs.createReadStream(at('a.zst')), at('streamed'));
  for (const name of ['out', 'streamed'])
    expect(describeFolder(at(name))).toEqual(describeFolder(folder));
  const archive = await openArchive(fs.readFileSync(at('a.zst')));
  expect(archive.entries).toHaveLength(namesIn(folder).length);
  for (const path of ['big/text', 'bin/twin', 'größe/日本語 😀.txt']) {
    expectBytes(await archive.read(path), fs.readFileSync(at('in', path)));
  }
});

test.each([
  'tar -S --format=gnu',
  ...['0.0', '0.1', '1.0'].map((version) => `tar -S --format=posix --sparse-version=${version}`),
  'bsdtar',
])('a sparse member of %s is named, and can be passed over', async (command) => {
  const at = scratchFolder();
  makeFolder(at('in'), { holes: '', next: 'next' });
  const fd = fs.openSync(at('in/holes'), 'r+');
  // More stretches than GNU's header and its first further block hold.
  for (let i = 1; i <= 40; i++) fs.writeSync(fd, 'data', i * MiB);
  fs.closeSync(fd);
  await shell(at('in'), `${command} -cf - holes next | zstd > ../a.zst`);
  const error = await failure(() => unpack(at('a.zst'), at('out')));
  expect(error).toMatchObject({ code: 'ZSTD_ENTRY', entry: 'holes' });
  await unpack(at('a.zst'), at('out'), { filter: (_, { type }) => type !== 'sparse' });
  expect([namesIn(at('out')), fs.readFileSync(at('out/next'), 'utf8')]).toEqual([['next'], 'next']);
});

describe('a file of over 8 GiB', () => {
  const SIZE = 2 ** 33 + 3;

  /** It is a hole but for its last three bytes. */
  function hugeFolder() {
    // Reading a hole on a disk would fill the page cache with zeros.
    const folder = fs.mkdtempSync('/dev/shm/zstd-mt-test-');
    onTestFinished(() => fs.rmSync(folder, { recursive: true }));
    const at = (name = '') => `${folder}/${name}`;
    makeFolder(at('in'), { huge: '', next: 'next' });
    const fd = fs.openSync(at('in/huge'), 'r+');
    fs.writeSync(fd, 'end', SIZE - 3);
    fs.closeSync(fd);
    return at;
  }

  test('is packed and read in constant memory', async () => {
    const at = hugeFolder();
    const result = await inChild(
      async (zstd, data, [folder, file]) => {
        const { pack, openArchive } = require('zstd-mt/tar');
        await pack(folder, file, { level: 1 });
        const status = require('node:fs').readFileSync('/proc/self/status');
        const archive = await openArchive(file);
        let [size, last] = [0];
        for await (last of archive.createReadStream('huge')) size += last.length;
        const next = String(await archive.read('next'));
        await archive.close();
        return {
          size,
          end: String(last.subarray(-3)),
          next,
          peak: /VmHWM:\s+(\d+)/.exec(status)[1] * 1024,
        };
      },
      { argument: [at('in'), at('a.zst')], env: { ZSTD_MT_THREADS: '2' } },
    );
    expect(result).toMatchObject({ size: SIZE, end: 'end', next: 'next' });
    expect(result.peak).toBeLessThan(400 * MiB);
    const listings = ['tar', 'bsdtar'].map((program) => shell(at(), `${program} -tvf a.zst`));
    for (const listing of await Promise.all(listings)) {
      expect(listing).toMatch(new RegExp(` ${SIZE} .* huge\n.* 4 .* next\n$`));
    }
  });

  test.each(['gnu', 'posix'])("has its size read from GNU tar's %s header", async (format) => {
    const at = hugeFolder();
    const start = `(tar --format=${format} -cf - huge 2> /dev/null || true) | head -c 10240`;
    await shell(at('in'), `${start} | zstd > ../a.zst`);
    const sizes = [];
    const filter = (_, { size }) => sizes.push(size);
    const error = await failure(() => unpack(at('a.zst'), at('out'), { filter }));
    expect([error.code, error.entry, sizes]).toEqual(['ZSTD_TRUNCATED', 'huge', [SIZE]]);
  });
});

test('a user who is not root meets the umask and the modes', async () => {
  const at = scratchFolder();
  fs.chmodSync(at(), 0o777);
  const locked = [directory('d', 0o555), member('d/f', 'f', { mode: 0o666 }), directory('d/e', 0)];
  makeFolder(at(), { 'a.zst': archiveOf(...locked), 'in/secret': { content: '', mode: 0o200 } });
  const result = await inChild(
    async (zstd, data, folder) => {
      const fs = require('node:fs');
      const { pack, unpack } = require('zstd-mt/tar');
      process.chdir(folder);
      if (process.geteuid() === 0) process.setuid(65534);
      process.umask(0o027);
      await unpack('a.zst', 'out');
      const modes = ['out', 'out/d', 'out/d/f', 'out/d/e'].map(
        (name) => fs.statSync(name).mode & 0o777,
      );
      const { code, entry } = await pack('in', 'b.zst').catch((error) => error);
      // The name is taken once the directories have been locked, and they must still be removed.
      const filter = () => fs.mkdirSync('late/taken', { recursive: true }) ?? true;
      const late = await unpack('a.zst', 'late', { filter }).catch((error) => error.code);
      for (const name of ['out/d', 'out/d/e']) fs.chmodSync(name, 0o700);
      return { modes, code, entry, late };
    },
    { argument: at() },
  );
  expect(result).toEqual({
    modes: [0o750, 0o550, 0o640, 0],
    code: 'EACCES',
    entry: 'secret',
    late: 'ENOTEMPTY',
  });
  expect(fs.readdirSync(at())).toEqual(['a.zst', 'in', 'late', 'out']);
});

describe('the command', () => {
  test('warns of a FIFO, stays out of its own output, and works in a pipe with tar', async () => {
    const { shell } = workspace({ 'in/a': 'a' });
    const { stdout, stderr } = await shell(`set -eo pipefail; mkfifo in/pipe; cd in
      zstd-mt -c --tar . > self.tar.zst; tar -tf self.tar.zst
      tar --zstd -cf - a | zstd-mt -dc --tar --member=a`);
    expect([String(stdout), stderr]).toEqual([
      'a\na',
      'zstd-mt: warning: pipe is a FIFO, and is left out\n',
    ]);
  });

  test('a write that fails leaves no folder, and names the file', async () => {
    const { shell, names } = workspace({ 'a.tar.zst': archiveOf(member('big', noise(MiB))) });
    const { code, stderr } = await shell('trap "" XFSZ; ulimit -f 100; zstd-mt -d --tar a.tar.zst');
    expect([code, stderr, names()]).toEqual([
      70,
      'zstd-mt: a/big: File too large\n',
      ['a.tar.zst'],
    ]);
  });

  test('shows a bar while it unpacks, and an interrupt leaves nothing', async () => {
    const { start, names } = workspace();
    const running = start('-d --tar --progress -o out');
    running.child.stdin.write(archiveOf(member('a', noise(MiB))));
    await expect.poll(() => running.stderr, { timeout: 40_000 }).toMatch(/ratio/);
    running.child.kill('SIGINT');
    expect([(await running.ended).code, names()]).toEqual([2, []]);
  });

  test('shows how much of a folder is packed', async () => {
    const { start } = workspace({ 'in/a': noise(8 * MiB) });
    // Nothing reads its output, so it stays under way.
    const running = start('--tar --progress -c in');
    await expect.poll(() => running.stderr, { timeout: 40_000 }).toMatch(/\] \d+%/);
  });
});
