// The command as scripts and services use it.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { compressSync, decompressSync } from 'zstd-mt';
import { workspace } from '../cli/support.mjs';
import { KiB, MiB, sample, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';

const isRoot = process.getuid() === 0;

test.each(['nohup $Z -o out', "nohup sh -c 'exec $Z -o out'"])(
  '%s outlives a hang-up',
  async (command) => {
    const { shell, read } = workspace();
    const { code, stderr } = await shell(`mkfifo in; ${command} < in > log 2>&1 & exec 3> in
    until compgen -G '.zstd-mt-*' > /dev/null; do sleep 0.05; done
    kill -HUP $!; sleep 0.3; echo text >&3; exec 3>&-; wait $!`);
    expect(code, stderr).toBe(0);
    expect(String(decompressSync(read('out')))).toBe('text\n');
  },
);

test('needs no working directory', async () => {
  const { shell, read } = workspace({ a: sample });
  const { code, stdout, stderr } = await shell(`set -e; top=$PWD; mkdir gone; cd gone; rmdir ../gone
    $Z -q --rm "$top/a"; $Z -d < "$top/a.zst"`);
  expect(code, stderr).toBe(0);
  expectBytes(stdout, sample);
  expectBytes(decompressSync(read('a.zst')), sample);
});

test('works in a directory whose full name is too long to use', async () => {
  const { stdout, stderr } = await workspace().shell(`top=$PWD; name=$(printf %0200d 0)
    for _ in {1..25}; do mkdir $name; cd $name; done
    echo deep > a; $Z -q --rm a && $Z -qdf a.zst && cat a; cd "$top"; rm -r $name`);
  expect(String(stdout), stderr).toBe('deep\n');
});

test('a log that grows needs --no-content-size', async () => {
  const content = text(20 * MiB);
  const { shell, read } = workspace({ log: content });
  const { stdout, stderr } =
    await shell(`for _ in {1..20000}; do echo more >> log; sleep 0.002; done &
    $Z -9 log; echo $?; $Z -9 --no-content-size log; echo $?; kill $!`);
  expect(String(stdout)).toBe('1\n0\n');
  expect(stderr).toContain('pass --no-content-size');
  const stored = decompressSync(read('log.zst'));
  expect(stored.length).toBeGreaterThan(content.length);
  expectBytes(stored, read('log').subarray(0, stored.length));
});

test('keeps holes page by page, in joined files too', async () => {
  const image = Buffer.alloc(4 * MiB);
  for (let at = 20 * KiB; at < image.length; at += 32 * KiB) image.fill(1, at, at + 4 * KiB);
  const { at, ok, read } = workspace({ 'a.zst': compressSync(image) });
  await ok('-df a.zst a.zst -o out');
  expectBytes(read('out'), Buffer.concat([image, image]));
  expect(512 * fs.statSync(at('out')).blocks).toBeLessThan(2 * MiB);
});

test('gives out the blocks before damage', async () => {
  const archive = compressSync(text(3 * MiB));
  const cut = archive.subarray(0, archive.length >> 1);
  const { cli } = workspace({ cut, hurt: Buffer.concat([cut, Buffer.alloc(200 * KiB, 0xff)]) });
  const [sound, given] = [await cli('-dc cut'), await cli('-dc hurt')];
  expect([sound.code, given.code]).toEqual([1, 1]);
  expect(sound.stdout.length).toBeGreaterThan(MiB);
  expectBytes(given.stdout.subarray(0, sound.stdout.length), sound.stdout);
});

test('leaves a pipe that it shares blocking', async () => {
  const { stdout } = await workspace({ a: sample }).shell(`cat a | { $Z | $Z -d | wc -c
    python3 -c 'import os; print(os.get_blocking(0))'; }`);
  expect(String(stdout).split(/\s+/).filter(Boolean)).toEqual([String(sample.length), 'True']);
});

test('--max is no larger than level 19, and zstd reads it', async () => {
  const { shell, read } = workspace({ a: sample });
  const { stdout } = await shell('$Z --max a -o max && $Z -19 a && zstd -dc max');
  expectBytes(stdout, sample);
  expect(read('max').length).toBeLessThanOrEqual(read('a.zst').length);
});

test.runIf(isRoot)(
  'as root, takes the owner of a source, and the group of a directory',
  async () => {
    const { shell } = workspace({ 'd/a': 'x', old: '' });
    const { stdout } = await shell(`chown -R 1234:50 d old; chmod 750 d; chmod 640 d/a old
    $Z -r d --output-dir-mirror out; echo new | $Z -f -o old
    stat -c '%u:%g %a' out/d out/d/a.zst old`);
    expect(String(stdout)).toBe('0:50 750\n1234:50 640\n1234:50 640\n');
  },
);

test.runIf(isRoot)('with no right to a group, lets no other group in', async () => {
  const { shell } = workspace({ 'd/a': 'x' });
  const { stdout, stderr } = await shell(`chgrp -R 50 d; chmod 750 d; chmod 640 d/a
    setpriv --clear-groups --bounding-set=-chown $Z -r d --output-dir-mirror out
    stat -c '%g %a' out/d out/d/a.zst`);
  expect(String(stdout), stderr).toBe('0 700\n0 600\n');
});

test('-f in a directory that is not writable harms nothing, and names the cure', async () => {
  const { shell, read } = workspace({ a: 'new', 'd/out': 'old' });
  const withoutPrivilege = isRoot ? 'setpriv --bounding-set=-dac_override' : '';
  const { stderr } = await shell(`chmod 555 d; ${withoutPrivilege} $Z -f a -o d/out; chmod 755 d`);
  expect(stderr).toContain('redirect the output of -c');
  expect(String(read('d/out'))).toBe('old');
});

test('works on many files within a low limit on descriptors', async () => {
  const { shell, names } = workspace(
    Object.fromEntries(Array.from({ length: 200 }, (_, i) => [i, 'x'])),
  );
  const { code, stderr } = await shell('ulimit -n 48; $Z -qr --rm .');
  expect(code, stderr).toBe(0);
  expect(names().filter((name) => name.endsWith('.zst'))).toHaveLength(200);
});

test.each(['-7', '--seekable=1K', '-D dict --no-check', '--no-content-size --long'])(
  'with %s, a file among many gets the archive that it gets alone',
  async (flags) => {
    const sizes = [
      0,
      1,
      128 * KiB,
      128 * KiB + 1,
      ...Array.from({ length: 250 }, (_, i) => 99 * i),
    ];
    const files = sizes.map((size, i) => [`d/${i}`, sample.subarray(0, size)]);
    const { ok, read } = workspace({ ...Object.fromEntries(files), dict: sample.subarray(-9000) });
    await ok(`${flags} -r d`);
    const names = files.map(([name]) => name);
    expectBytes(
      Buffer.concat(names.map((name) => read(`${name}.zst`))),
      await ok(`${flags} -c ${names.join(' ')}`),
    );
  },
);
