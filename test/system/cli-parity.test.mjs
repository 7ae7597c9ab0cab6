// Each script runs twice, with $Z as zstd and as zstd-mt, and must leave the same behind.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compressSync, decompressSync, frameInfo } from 'zstd-mt';
import { workspace } from '../cli/support.mjs';
import { MiB, records, sample, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';

const FILES = {
  a: sample,
  b: records[0],
  empty: '',
  'd/x': records[1],
  'd/sub/y': records[2],
  'p.zst': compressSync(sample),
  'cut.zst': compressSync(sample).subarray(0, 999),
};

/** The two link different versions of libzstd, so archives are compared by what they hold. */
function describeBytes(bytes) {
  const digest = (content) => createHash('sha1').update(content).digest('hex');
  if (bytes[0] === 0x1f) return { gzip: digest(gunzipSync(bytes)) };
  try {
    const { contentSize, hasChecksum } = frameInfo(bytes);
    return { zstd: digest(decompressSync(bytes)), contentSize, hasChecksum };
  } catch {
    return bytes.length < 2000 ? String(bytes).replace(/ +$/gm, '') : digest(bytes);
  }
}

async function outcome(script, program) {
  const { at, shell, names, read } = workspace(FILES);
  for (const name of Object.keys(FILES)) fs.utimesSync(at(name), 1e9, 1e9);
  const { code, stdout } = await shell(script, program);
  const files = names().map((name) => {
    const stats = fs.lstatSync(at(name));
    if (!stats.isFile()) return { name, mode: stats.mode };
    return {
      name,
      mode: stats.mode,
      dated: stats.mtimeMs === 1e12,
      holds: describeBytes(read(name)),
    };
  });
  return { code, stdout: describeBytes(stdout), files };
}

test.each([
  [0, '$Z a b empty'],
  [0, 'chmod 640 a; $Z --rm a'],
  [0, '$Z --rm -k a; $Z --rm -c b'],
  [0, '$Z -19c a b'],
  [0, 'cat a a a a | $Z'],
  [0, 'cat a a a a | $Z - b'],
  [0, 'cat a | $Z -o out --stream-size=149052'],
  [0, '$Z <(cat a a a a) -o out'],
  [0, 'cp a ./-x; $Z -- -x'],
  [0, '$Z -of out a; $Z -fo=two b'],
  [0, '$Z -c a -o out; $Z -o none -c b'],
  [0, '$Z -f --rm a b -o out'],
  [0, '$Z --no-check --no-content-size a'],
  [0, '$Z -25 a; $Z --fast=5 -T2 -B1M b'],
  [0, '$Z --adapt=min=2,max=5 a; $Z --rsyncable b; $Z --single-thread empty'],
  [0, 'ZSTD_CLEVEL=x ZSTD_NBTHREADS=2 $Z a'],
  [0, '$Z -r d'],
  [0, 'mkdir o; $Z -r d --output-dir-flat o'],
  [0, 'chmod 750 d/sub; $Z -r d a --output-dir-mirror=o'],
  [0, 'mkdir none; $Z -r none'],
  [0, 'printf "a\\nd/x\\n" > list; touch -d @1000000000 list; $Z --filelist list b'],
  [0, '$Z --exclude-compressed p.zst a'],
  [0, 'ln -s a link; $Z link b'],
  [0, 'ln -s a link; $Z -f link'],
  [0, '$Z --format=gzip a b; $Z -d --rm b.gz -o out'],
  [0, '$Z -d --rm p.zst'],
  [0, 'cp -p p.zst q.tzst; cp -p p.zst r.zstd; $Z -d q.tzst r.zstd'],
  [0, 'cat p.zst p.zst | $Z -d'],
  [0, '$Z -dcf b p.zst'],
  [0, '$Z -t --rm p.zst'],
  [0, '$Z -t p.zst 2>&1; $Z -t p.zst p.zst 2>&1; $Z empty 2>&1'],
  [0, '$Z -c --show-default-cparams -7 a 2>&1 >/dev/null'],
  [0, 'zstd -q b empty; $Z -l p.zst b.zst empty.zst'],
  [0, 'cat a | zstd --no-check -o s.zst; pzstd -q b; $Z -l s.zst p.zst b.zst'],
  [0, "$Z -lv p.zst 2>/dev/null | grep -v '^\\*'"],
  [
    0,
    "printf '\\0' | dd of=p.zst bs=1 seek=$(($(wc -c < p.zst) - 1)) conv=notrunc; $Z -dc --no-check p.zst",
  ],
  [1, 'echo old > a.zst; $Z a b'],
  [1, '$Z missing a'],
  [1, '$Z d'],
  [1, 'ln -s a link; $Z link'],
  [1, '$Z -f a -o a'],
  [1, '$Z a b -o out'],
  [1, '$Z -d a'],
  [1, '$Z -d --rm cut.zst p.zst'],
  [1, '$Z -dc a'],
  [1, '$Z -d < empty'],
  [1, '$Z -t cut.zst'],
  [1, '$Z -l a > /dev/null'],
  [1, '$Z -l < p.zst'],
  [1, '$Z -M1K -d p.zst'],
  [1, '$Z --nonsense a > /dev/null'],
  [1, '$Z --single-thread --rsyncable a'],
  [1, '$Z --patch-from=a b empty'],
  [11, '$Z --long=40 a'],
  [11, '$Z --stream-size=5 < a'],
  [14, '$Z --train a'],
  [31, '$Z -D missing a'],
  [70, '$Z -dc p.zst > /dev/full'],
])('exits with %i: %s', async (code, script) => {
  const [theirs, ours] = await Promise.all([outcome(script, 'zstd'), outcome(script, 'zstd-mt')]);
  expect(ours).toEqual(theirs);
  expect(ours.code).toBe(code);
});

test.each([
  ['', ''],
  ['--long=28', '--long=28'],
  ['--ultra -20 --zstd=wlog=18,strat=2', ''],
  ['--size-hint=1K --target-compressed-block-size=1000', ''],
  ['--patch-from=old', '--patch-from=old'],
  ['-D a --no-dictID', '-D a'],
])('each reads what the other writes with "%s"', async (writing, reading) => {
  const big = text(3 * MiB);
  const { shell } = workspace({ a: sample, big, old: big.subarray(999) });
  const { stdout, stderr } = await shell(
    `zstd-mt -c ${writing} big | zstd -d ${reading}; zstd -qqc ${writing} big | zstd-mt -d ${reading}`,
  );
  expect(stderr).toBe('');
  expectBytes(stdout, Buffer.concat([big, big]));
});

test('flags shape the output as they do for zstd', async () => {
  const big = text(2 * MiB);
  const { shell } = workspace({ a: sample, big, old: big.subarray(999) });
  for (const script of [
    '$Z -c --fast=9 a',
    'ZSTD_CLEVEL=12 $Z -c a',
    '$Z -c --zstd=wlog=10 a',
    'cat big | $Z --long=24',
    'cat big | $Z --size-hint=4K',
    '$Z -c --no-compress-literals a',
  ]) {
    const [theirs, ours] = [(await shell(script, 'zstd')).stdout, (await shell(script)).stdout];
    expect(frameInfo(ours), script).toEqual(frameInfo(theirs));
    expect(ours.length / theirs.length, script).toBeCloseTo(1, 1);
  }
  expect((await shell('$Z -c --patch-from=old big')).stdout.length).toBeLessThan(big.length / 100);
});

test('a window of 2 GiB needs no flag', async () => {
  const { stdout } = await workspace().shell('echo hi | zstd --long=31 | zstd-mt -d');
  expect(String(stdout)).toBe('hi\n');
});

test.each([
  '--train',
  '--train-cover=k=200,d=8',
  '--train-fastcover=accel=2',
  '--train-legacy=s=8',
])('%s makes a dictionary about as good as that of zstd', async (flag) => {
  const { shell, read } = workspace({ a: sample, piece: sample.subarray(-600) });
  const script = `$Z ${flag} -B512 --maxdict=4K --dictID=99 a -o $Z && zstd -c -D $Z piece`;
  const [theirs, ours] = [(await shell(script, 'zstd')).stdout, (await shell(script)).stdout];
  expect(frameInfo(ours).dictionaryId).toBe(99);
  expect(read('zstd-mt').length).toBeLessThanOrEqual(4096);
  expect(ours.length).toBeLessThan(1.15 * theirs.length);
});

test('tar -I works both ways', async () => {
  const { shell } = workspace({ 'd/big': text(5 * MiB), 'd/sub/a': sample });
  const { code, stderr } = await shell(`set -e; mkdir one two
    tar -I 'zstd-mt -5 --seekable' -cf ours.tzst d; tar -I zstd -xf ours.tzst -C one
    tar -I zstd -cf theirs.tzst d; tar -I zstd-mt -xf theirs.tzst -C two
    diff -r d one/d; diff -r d two/d`);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});
