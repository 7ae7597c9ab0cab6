import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UsageError } from '../../../dist/cli/process/failure.js';
import { FLAGS } from '../../../dist/cli/arguments/flags.js';
import { parseCommand } from '../../../dist/cli/arguments/parser.js';
import { KiB, MiB } from '../../support/data.mjs';
import { fuzzOptions } from '../../support/fuzz.mjs';

const parse = (line, ...more) => parseCommand(line.split(' ').filter(Boolean), ...more);

test.each([
  ['-19c', { level: 19, output: '-' }],
  ['-c19T2f', { level: 19, output: '-', threads: 2, force: true }],
  ['-T 2', { threads: 0, files: ['2'] }],
  ['--threads 2 --memory=3MiB', { threads: 2, memory: 3 * MiB, files: [] }],
  ['-B64KB -M1G', { blockSize: 64 * KiB, memory: 1024 * MiB }],
  ['-of out in', { output: 'out', force: true, files: ['in'] }],
  ['-fo=-out', { output: '-out', force: true }],
  ['-Do dict out', { dictionary: 'dict', output: 'out' }],
  ['-c -o out', { output: 'out' }],
  ['--rm -k', { remove: false }],
  ['--long 27', { long: true, files: ['27'] }],
  ['--long=30', { long: 30 }],
  ['--fast', { level: -1 }],
  ['--fast=999999', { level: -131072 }],
  ['-4294967295 -M4G --stream-size=5000000000', { level: 19, streamSize: 5e9 }],
  ['--max --zstd=slog=9', { level: 22, long: 31, params: { hashLog: 30, searchLog: 9 } }],
  ['-22', { level: 19, warnings: [expect.stringContaining('--ultra')] }],
  ['-22 --ultra', { level: 22, warnings: [] }],
  ['--adapt=min=-3,max=9', { adapt: { min: -3, max: 9 } }],
  ['--zstd=wlog=20,strategy=7', { params: { windowLog: 20, strategy: 7 } }],
  ['-b1e5i0', { mode: 'benchmark', level: 1, benchmark: { lastLevel: 5, seconds: 0 } }],
  [
    '--maxdict=4K --train-cover=k=50,d=8,split=80',
    { mode: 'train', training: { algorithm: 'cover', k: 50, splitPoint: 0.8, maxSize: 4096 } },
  ],
  ['--train-legacy=s=8', { training: { algorithm: 'legacy', selectivity: 8 } }],
  ['--range=1K:', { mode: 'decompress', output: '-', range: { start: KiB, length: Infinity } }],
  ['--worker=redis://h', { mode: 'worker', cluster: { url: 'redis://h' } }],
  ['--cluster=redis://h --worker', { mode: 'worker', cluster: { url: 'redis://h' } }],
  ['- -- -d --', { mode: 'compress', files: ['-', '-d', '--'] }],
  ['-qV --nonsense', { mode: 'version', verbosity: 1 }],
])('%s', (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test.each([
  ['--nonsense=secret', /^Unknown flag --nonsense$/],
  ['-cy', /Unknown flag -y/],
  ['-o', /-o needs a value/],
  ['-o -f', /-o=VALUE/],
  ['--output-dir-flat=', /needs a value/],
  ['--rm=no', /takes no value/],
  ['--threads=two', /takes a number.*'two'/],
  ['--memory=1.5M', /takes a number/],
  ['-M99999999999999999', /too large/],
  ...['-', '--fast=', '-T', '-e', '--long=', '--dictID=', '--zstd=wlog=', '--adapt=min=-'].map(
    (flag) => [`${flag}4294967296`, /32 bits/],
  ),
  ['-B4096M', /32 bits/],
  ['--adapt=min=23', /min over its max/],
  ['--fast=0', /1 or more/],
  ['--format=xz', /'xz' is not supported/],
  ['--zstd=wlg=1', /no setting 'wlg'.*windowLog/],
  ['--adapt=min=5,max=2', /min over its max/],
  ['--range=5', /START:LENGTH/],
  ['--range=0:5 --rm', /--rm/],
  ['--json', /-l/],
  ['--worker', /--cluster/],
  ['--root=x', /--cluster/],
  ['-D a --patch-from=b', /do not go together/],
])('%s is refused', (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test('the environment sets defaults, which flags outrank', () => {
  const env = { ZSTD_CLEVEL: '-5', ZSTD_NBTHREADS: '3' };
  expect(parse('', env)).toMatchObject({ level: -5, threads: 3 });
  expect(parse('-7 -T0', env)).toMatchObject({ level: 7, threads: 0 });
  expect(parse('', { ZSTD_CLEVEL: 'high' })).toMatchObject({
    level: 3,
    warnings: [expect.stringContaining('ZSTD_CLEVEL')],
  });
});

test.each([
  ['unzstd', '-d'],
  ['zstdcat', '-dcfq'],
  ['zcat', '-dcfq'],
  ['gzcat', '-dcfq'],
  ['gzip', '-6 --format=gzip --rm'],
  ['gunzip', '-d --rm'],
])('a link named %s implies %s', (name, flags) => {
  expect(parse('', {}, `/bin/${name}`)).toEqual(parse(flags));
});

describe('fuzzing', () => {
  const anyText = fc.string({ unit: 'binary', maxLength: 8 });
  const name = fc.constantFrom(...FLAGS.keys());
  const fragment = fc.oneof(
    fc.constantFrom(...'= , : - K MiB G min= max= wlog= k= split= shrink __proto__='.split(' ')),
    fc.bigInt({ min: 0n, max: 2n ** 64n }).map(String),
    fc.nat(30).map(String),
    name.map((flag) => flag.slice(1)),
    anyText,
  );
  const tail = fc.array(fragment, { maxLength: 4 }).map((parts) => parts.join(''));
  const argument = fc.oneof(
    { weight: 4, arbitrary: name },
    { weight: 2, arbitrary: fc.tuple(name, tail).map((parts) => parts.join('=')) },
    fc.tuple(name, tail).map((parts) => parts.join('')),
    tail,
  );
  const numbersIn = (value) =>
    typeof value === 'object' ? Object.values(value).flatMap(numbersIn) : [value];

  test('any arguments give a sane command or a usage error', () => {
    const env = fc.record({ ZSTD_CLEVEL: tail, ZSTD_NBTHREADS: tail }, { requiredKeys: [] });
    const property = fc.property(fc.array(argument, { maxLength: 5 }), env, (args, env) => {
      let command;
      try {
        command = parseCommand(args, env);
      } catch (error) {
        return void expect(error).toBeInstanceOf(UsageError);
      }
      expect(numbersIn(command)).not.toContain(NaN);
      expect(args).toEqual(expect.arrayContaining(command.files));
      if (command.remove) expect(args).toContain('--rm');
      if (command.mode === 'compress') expect(command.level).toBeLessThanOrEqual(22);
    });
    fc.assert(property, fuzzOptions(2000));
  });

  test('all that follows -- is a file', () => {
    const property = fc.property(fc.array(argument), (files) => {
      expect(parseCommand(['--', ...files])).toEqual({ ...parseCommand([]), files });
    });
    fc.assert(property, fuzzOptions(200));
  });

  test('short flags mean the same together as apart', () => {
    const short = fc.oneof(
      fc.constantFrom(...'zdtlbqvcfkrCS'),
      fc
        .tuple(fc.constantFrom(...'TBMei'), fc.nat(99), fc.constantFrom('KiB', 'MB'))
        .map((parts) => parts.join('')),
    );
    const property = fc.property(fc.nat(30), fc.array(short), (level, flags) => {
      const apart = [level, ...flags].map((flag) => `-${flag}`);
      expect(parseCommand([`-${level}${flags.join('')}`])).toEqual(parseCommand(apart));
    });
    fc.assert(property, fuzzOptions(300));
  });
});
