// A flag does what it says, or the command says that it does not.
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compressSync, decompressSync } from 'zstd-mt';
import { parseCommand } from '../../dist/cli/arguments/parser.js';
import { compressOptions } from '../../dist/cli/formats/pack.js';
import { looksCompressed, targetName } from '../../dist/cli/outputs/names.js';
import { KiB, sample, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import { workspace } from './support.mjs';

const parse = (line, program) => parseCommand(line.split(' '), {}, program);

test('--encoder reaches the library', async () => {
  expect(await compressOptions(parse('--encoder=libzstd'))).toMatchObject({ encoder: 'libzstd' });
  expect(() => parse('--encoder=best')).toThrow(/auto or libzstd/);
});

test('a flag that would be passed over is refused, or warned of', () => {
  expect(() => parse('-b --format=gzip')).toThrow(/only zstd/);
  expect(() => parse('-b', '/bin/gzip')).toThrow(/only zstd/);
  expect(parse('-b --adapt').warnings).toEqual([expect.stringContaining('--adapt')]);
  expect(parse('--format=gzip --rsyncable --long').warnings).toHaveLength(2);
});

test("gzip's spellings work under gzip's names alone", () => {
  const long = '--best --no-name --to-stdout --recursive --silent -- --best';
  for (const name of ['gzip', 'gunzip', 'zcat']) {
    expect(parse(long, name)).toEqual(parse('-9ncrq -- --best', name));
  }
  expect(() => parse('--best')).toThrow(/Unknown flag/);
});

test('a suffix counts in any case', () => {
  expect(['A.JPG', 'b.Mov', 'C.ZST', 'D.TXT'].filter(looksCompressed)).toHaveLength(3);
  const names = ['A.LOG.ZST', 'B.TGZ'].map((name) => targetName(parse('-d'), name));
  expect(names).toEqual(['A.LOG', 'B.tar']);
});

test('--memory is exact', async () => {
  const content = text(300 * KiB);
  const { ok, refused } = workspace({ 'a.zst': compressSync(content) });
  expectBytes(await ok('-dc --memory=300K a.zst'), content);
  expect(await refused(`-t -M${content.length - 1} a.zst`)).toMatch(/more than --memory allows/);
});

test('--patch-from warns of an old file that the window does not span', async () => {
  const { at } = workspace({ old: text(100 * KiB) });
  const warnings = [];
  for (const flag of ['--long=16', '--zstd=wlog=16', '--long=17', '-1']) {
    const warn = (message) => warnings.push([flag, /--long=\d+/.exec(message)[0]]);
    await compressOptions(parseCommand([flag, `--patch-from=${at('old')}`]), { warn });
  }
  expect(warnings).toEqual([
    ['--long=16', '--long=17'],
    ['--zstd=wlog=16', '--long=17'],
  ]);
});

test('a list with no names leaves nothing to do, but for a dictionary', async () => {
  const { cli, ok, refused, names } = workspace({ list: '\r\n' });
  expect(await cli('--rm --filelist=-', { input: '' })).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(await ok('-l --json --filelist=list'))).toEqual([]);
  expect((await cli('--filelist=list -o all.zst')).stderr).toContain('all.zst is not written');
  await refused('--train --filelist=list', 14);
  expect(names()).toEqual(['list']);
});

test('a link that is named is read, unless it would be removed or give its name', async () => {
  const { shell, read, names } = workspace({ 'a.zst': compressSync(sample) });
  const { stdout, stderr } = await shell(`ln -s a.zst link.zst
    $Z -dc link.zst && $Z -t link.zst && $Z --format=gzip link.zst -o copy.gz
    $Z -d link.zst || $Z -d --rm link.zst -o other`);
  expectBytes(stdout, sample);
  expectBytes(gunzipSync(read('copy.gz')), read('a.zst'));
  expect(stderr.match(/is a symbolic link/g)).toHaveLength(2);
  expect(names()).toEqual(['a.zst', 'copy.gz', 'link.zst']);
});

test.runIf(process.platform === 'linux')(
  "a descriptor's name never empties its file unasked, on Linux",
  async () => {
    const { shell, read } = workspace({ 'a.zst': compressSync('new'), a: 'new', log: 'old ' });
    const { stderr } = await shell(`
      $Z -d a.zst -o /dev/fd/3 3>> log; $Z -qfd a.zst -o /dev/stderr 2>> log
      { printf head >&4; $Z -d a.zst -o /proc/self/fd/4; printf tail >&4; } 4> shared
      $Z a -o /dev/fd/3 3<> log; cp log forced; $Z -f a -o /dev/fd/3 3<> forced`);
    expect([read('log'), read('shared')].map(String)).toEqual(['old newnew', 'headnewtail']);
    expect(stderr).toContain('/dev/fd/3 already exists');
    expectBytes(decompressSync(read('forced')), 'new');
  },
);
