// What needs no other program. test/system compares the command with zstd.
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compressSync, decompressSync, Dictionary, listFrames, trainDictionary } from 'zstd-mt';
import { FLAGS } from '../../dist/cli/arguments/flags.js';
import { fixture, KiB, records, sample } from '../support/data.mjs';
import { frame, rawBlock } from '../support/frames.mjs';
import { expectBytes } from '../support/harness.mjs';
import { workspace } from './support.mjs';

const packed = compressSync(sample);
const damaged = Buffer.from(packed).fill(7, 9000, 9004);

test('keeps times and modes both ways, and removes sources when asked', async () => {
  const { at, ok, names, read } = workspace({ a: sample });
  fs.chmodSync(at('a'), 0o750);
  fs.utimesSync(at('a'), new Date(-86_400_000), new Date(-86_400_000));
  for (const [args, name] of [
    ['--rm a', 'a.zst'],
    ['--rm -d a.zst', 'a'],
  ]) {
    await ok(args);
    expect(names()).toEqual([name]);
    expect(fs.statSync(at(name))).toMatchObject({ mode: 0o100750, mtimeMs: -86_400_000 });
  }
  expectBytes(read('a'), sample);
});

test('a damaged file leaves no target, harms no old one, is kept, and stops no other', async () => {
  const { refused, names, read } = workspace({
    'a.zst': damaged,
    a: 'old',
    'b.zst': packed.subarray(0, -1),
    'c.gz': gzipSync(sample).subarray(0, -9),
    'd.zst': packed,
  });
  const stderr = await refused('-df --rm a.zst b.zst missing.zst c.gz d.zst');
  for (const name of ['a.zst', 'b.zst', 'c.gz', 'missing.zst']) expect(stderr).toContain(name);
  expect(names()).toEqual(['a', 'a.zst', 'b.zst', 'c.gz', 'd']);
  expect(String(read('a'))).toBe('old');
  expectBytes(read('d'), sample);
});

test('a damaged file spoils a joined target', async () => {
  const { refused, read } = workspace({ 'a.zst': packed, 'b.zst': damaged, out: 'old' });
  expect(await refused('-df a.zst b.zst -o out')).toContain('out is not written');
  expect(String(read('out'))).toBe('old');
});

test('two sources never take one target, even with -f', async () => {
  const { at, refused, read, names } = workspace({ 'x/a': 'one', 'y/a': 'two' });
  fs.mkdirSync(at('out'));
  expect(await refused('-rf --rm x y --output-dir-flat out')).toContain('has just been made');
  expect(names()).toEqual(['out', 'out/a.zst', 'x', 'y', 'y/a']);
  expect(String(decompressSync(read('out/a.zst')))).toBe('one');
});

test('-f replaces a link, not the file behind it, and never the source', async () => {
  const { at, ok, refused, read } = workspace({ a: 'new', other: 'old' });
  fs.symlinkSync('other', at('a.zst'));
  fs.symlinkSync('a', at('alias'));
  await ok('-f a');
  expect(await refused('-f a -o alias')).toContain('also an input');
  expect([read('other'), read('a'), decompressSync(read('a.zst'))].join()).toBe('old,new,new');
});

test('a path through a link and back leads where the file system says', async () => {
  const { at, ok, read } = workspace({ 'x/y/z': '', 'x/a': 'new', 'a.zst': 'old' });
  fs.symlinkSync('x/y', at('link'));
  await ok('-f link/../a');
  expect([read('a.zst'), decompressSync(read('x/a.zst'))].join()).toBe('old,new');
});

test('many small files, among them one that is the target of another', async () => {
  const files = Object.fromEntries(records.slice(0, 200).map((line, i) => [`d/${i}`, line]));
  const { at, ok, read, names } = workspace({ ...files, 'd/0.zst': 'stale' });
  fs.symlinkSync('.', at('d/loop'));
  await ok('-rf d');
  fs.rmSync(at('d/loop'));
  expect(names('d')).toHaveLength(401);
  for (const [name, line] of Object.entries(files)) {
    expectBytes(decompressSync(read(`${name}.zst`)), line);
  }
  expectBytes(decompressSync(read('d/0.zst.zst')), read('d/0.zst'));
});

test('--seekable, -l --json and --range', async () => {
  const { ok, read } = workspace({ a: sample, 'plain.zst': packed });
  await ok('--seekable=16K a');
  expect(listFrames(read('a.zst'))).toHaveLength(11);
  expect(JSON.parse(await ok('-l --json a.zst plain.zst'))).toMatchObject([
    { file: 'a.zst', frames: 10, decompressedSize: sample.length, seekable: true },
    { file: 'plain.zst', frames: 1, compressedSize: packed.length, seekable: false },
  ]);
  const part = sample.subarray(30_000, 30_000 + 40 * KiB);
  expectBytes(await ok('--range=30000:40K a.zst plain.zst'), Buffer.concat([part, part]));
  expectBytes(await ok('-d --range=149000:', { input: packed }), sample.subarray(149_000));
});

test('--range reads only the frames that it needs', async () => {
  const archive = compressSync(sample, { seekable: true, frameSize: 16 * KiB }).fill(7, 50, 60);
  const { ok, refused } = workspace({ 'a.zst': archive });
  expectBytes(await ok('--range=100K:9 a.zst'), sample.subarray(100 * KiB, 100 * KiB + 9));
  expect(await refused('--range=0:9 a.zst')).toContain('a.zst');
});

test('errors name flags, not the options of the library', async () => {
  const dictionary = await trainDictionary(records, { maxSize: 2048, id: 77 });
  const { ok, refused } = workspace({
    'dict.zst': compressSync(sample, { dictionary: new Dictionary(dictionary.bytes) }),
    'old.zst': fs.readFileSync(fixture('legacy/sample.v0.7.5.zst')),
    'wide.zst': frame([rawBlock('hi')], { windowLog: 31 }),
  });
  const stderr = await refused('-t -M8M dict.zst old.zst wide.zst');
  for (const cure of [/ID 77.* with -D/, /pass --legacy/, /pass --memory=2048MB/]) {
    expect(stderr).toMatch(cure);
  }
  expect(stderr).not.toMatch(/maxWindowLog|option/);
  expectBytes(
    await ok('-dc --legacy old.zst wide.zst'),
    Buffer.concat([sample, Buffer.from('hi')]),
  );
  expect(await refused('--zstd=wlog=99', 11)).toMatch(/--zstd=windowLog must be .* got 99/);
  expect(await refused('--stream-size=9', 11, { input: 'x' })).toContain('--stream-size is 9');
});

test('a name cannot steer the terminal', async () => {
  const { cli } = workspace({ 'a\x1b[2J\x9b.zst': packed });
  for (const mode of ['-t', '-l', '-lv', '-l --json']) {
    const { stdout, stderr } = await cli(`${mode} -r .`);
    expect(stdout + stderr).toMatch(/a\\(x|u00)1b\[2J\\u009b\.zst/);
  }
});

test('ends on bad input although stdin stays open', async () => {
  const running = workspace().start('-d');
  running.child.stdin.write('not compressed at all');
  expect(await running.ended).toEqual({ code: 1, signal: null });
});

test('-b measures each level', async () => {
  const lines = String(await workspace({ a: sample }).ok('-b1e2i0 -B32K a')).split('\n');
  expect(lines).toEqual([
    expect.stringMatching(/^ 1#a +: +149052 -> +\d+ \(x\d\.\d+\), +[\d.]+ MB\/s, +[\d.]+ MB\/s$/),
    expect.stringMatching(/^ 2#a /),
    '',
  ]);
});

test('the help names only flags that exist', async () => {
  const help = String(await workspace().ok('-h')).replaceAll('[no-]', 'no-');
  const named = help.match(/(?<=\s)--[a-z][\w-]*/g);
  expect(named.length).toBeGreaterThan(40);
  expect(named.filter((flag) => !FLAGS.has(flag))).toEqual([]);
});

test('gzip that is followed by more is an error, and is kept', async () => {
  const joined = Buffer.concat([gzipSync('one'), Buffer.of(0), gzipSync('two')]);
  const { refused, names } = workspace({ 'a.gz': joined });
  expect(await refused('-d --rm a.gz')).toContain('offset 23 is not gzip');
  expect(names()).toEqual(['a.gz']);
});

test('--range reads seekable archives that were joined', async () => {
  const { ok } = workspace({ a: 'one ', b: 'two' });
  await ok('-f --seekable a b -o joined.zst');
  expect(String(await ok('--range=2:4 joined.zst'))).toBe('e tw');
});

test('the dictionary is not overwritten, even with -f', async () => {
  const { refused, read } = workspace({ a: 'new', dict: 'old content' });
  expect(await refused('-f -D dict a -o dict')).toContain('also an input');
  expect(String(read('dict'))).toBe('old content');
});

test('an open descriptor can be the target, and a stream size of 0 is unknown', async () => {
  const { at, ok, read } = workspace();
  const fd = fs.openSync(at('out'), 'w');
  const options = { input: 'hi\n', stdio: ['pipe', 'pipe', 'pipe', fd] };
  await ok('--stream-size=0 -o /dev/fd/3', options).finally(() => fs.closeSync(fd));
  expect(String(decompressSync(read('out')))).toBe('hi\n');
});
