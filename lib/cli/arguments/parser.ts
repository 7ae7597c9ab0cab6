// zstd's grammar, which general parsers do not cover: -19c, -b1e5i1, -fo NAME, --long[=27].
import { parse as parsePath } from 'node:path';
import { MAX_WORKERS } from '../../engine/cores.js';
import { UsageError } from '../process/failure.js';
import { defaultCommand, STDIO, type Command } from './command.js';
import { FLAGS, type Flag } from './flags.js';
import { LEADING_SIZE, parseSigned, parseSize } from './values.js';

const MIN_LEVEL = -(2 ** 17);
const MAX_LEVEL = 19;
const MAX_ULTRA_LEVEL = 22;

/** The flags that a link of this name to the command implies. */
const ALIASES = new Map([
  ['unzstd', ['-d']],
  ['zstdcat', ['-dcfq']],
  ['zcat', ['-dcfq']],
  ['gzcat', ['-dcfq']],
  ['gzip', ['-6', '--format=gzip', '--rm']],
  ['gunzip', ['-d', '--rm']],
]);

/** gzip's own spellings, which the command takes under gzip's names. */
const GZIP_SPELLINGS = new Map([
  ['--best', '-9'],
  ['--no-name', '-n'],
  ['--to-stdout', '-c'],
  ['--recursive', '-r'],
  ['--silent', '-q'],
]);
const GZIP_NAMES = ['gzip', 'gunzip', 'zcat', 'gzcat'];

type Environment = Record<string, string | undefined>;

const isFinal = ({ mode }: Command) => mode === 'help' || mode === 'version';

function flagNamed(name: string): Flag {
  const flag = FLAGS.get(name);
  if (!flag) throw new UsageError(`Unknown flag ${name}`);
  return flag;
}

/** `attached` is what followed `=`. Without it, the value is taken from `rest`. */
function valueFor(name: string, attached: string | undefined, rest: string[]): string {
  const value = attached ?? rest.pop();
  if (!value) throw new UsageError(`${name} needs a value`);
  if (attached === undefined && value.startsWith('-')) {
    throw new UsageError(`${name} needs a value. If that starts with a dash, write ${name}=VALUE`);
  }
  return value;
}

function parseLong(command: Command, arg: string, rest: string[]): void {
  const cut = arg.indexOf('=');
  const [name, attached] = cut < 0 ? [arg] : [arg.slice(0, cut), arg.slice(cut + 1)];
  const flag = flagNamed(name);
  if (flag.takes === 'optional') flag.apply(command, attached, name);
  else if (flag.takes !== 'nothing') flag.apply(command, valueFor(name, attached, rest), name);
  else if (attached === undefined) flag.apply(command);
  else throw new UsageError(`${name} takes no value`);
}

function parseShort(command: Command, arg: string, rest: string[]): void {
  let letters = arg.slice(1);
  const take = (pattern: RegExp) => {
    const taken = pattern.exec(letters)?.[0];
    letters = letters.slice(taken?.length ?? 0);
    return taken;
  };
  while (letters && !isFinal(command)) {
    const level = take(/^\d+/);
    if (level) {
      command.level = parseSize(level, 'The level');
      continue;
    }
    const name = `-${take(/^./su)}`;
    const flag = flagNamed(name);
    if (flag.takes === 'nothing') flag.apply(command);
    else if (flag.takes === 'size') flag.apply(command, take(LEADING_SIZE) ?? '0', name);
    else flag.apply(command, valueFor(name, take(/^=.*/s)?.slice(1), rest), name);
  }
}

function readEnvironment(command: Command, env: Environment): void {
  const read = (name: string, parse: typeof parseSize) => {
    const text = env[name];
    try {
      return text ? parse(text.replace(/^\+/, ''), name) : undefined;
    } catch (error) {
      command.warnings.push(`${(error as Error).message}. It is ignored`);
      return undefined;
    }
  };
  command.level = read('ZSTD_CLEVEL', parseSigned) ?? command.level;
  command.threads = read('ZSTD_NBTHREADS', parseSize) ?? command.threads;
}

function clampLimits(command: Command): void {
  const { mode, ultra, benchmark, adapt } = command;
  const max = ultra || mode === 'benchmark' || mode === 'train' ? MAX_ULTRA_LEVEL : MAX_LEVEL;
  const clamp = (level: number, top = MAX_ULTRA_LEVEL) => Math.min(Math.max(level, MIN_LEVEL), top);
  if (command.level > max && mode === 'compress') {
    const cure = ultra ? '' : `. Levels up to ${MAX_ULTRA_LEVEL} need --ultra`;
    command.warnings.push(`Level ${command.level} is reduced to ${max}${cure}`);
  }
  command.level = clamp(command.level, max);
  command.threads = Math.min(command.threads, MAX_WORKERS);
  if (benchmark.lastLevel) benchmark.lastLevel = clamp(benchmark.lastLevel);
  if (adapt?.min) adapt.min = clamp(adapt.min, Infinity); // one that is too high is refused
  if (adapt?.max) adapt.max = clamp(adapt.max);
}

function faultsWithTar(c: Command): [unknown, string][] {
  const unpacking = c.mode === 'decompress';
  return [
    [c.mode === 'benchmark' || c.mode === 'train', '--tar goes with -z, -d, -l or -t'],
    [c.files.length > 1 || c.fileLists.length, '--tar takes one folder, or one archive'],
    [c.remove, '--tar removes nothing, so it does not go with --rm'],
    [c.flatFolder ?? c.mirrorFolder, 'With --tar, name the output with -o'],
    [
      c.format === 'gzip' || (c.range ?? c.cluster.url),
      '--tar does not work with --format=gzip, --range or --cluster',
    ],
    [c.member && (!unpacking || c.salvage), '--member goes with -d, and not with --salvage'],
    [c.salvage && !unpacking, '--salvage --tar goes with -d'],
  ];
}

function checkCombination(c: Command): void {
  const compressing = c.mode === 'compress';
  const { url, root, queue, partSize } = c.cluster;
  const { min = -Infinity, max = MAX_ULTRA_LEVEL } = c.adapt ?? {};
  const faults: [unknown, string][] = [
    [min > max, `--adapt has a min over its max, which is ${max}`],
    [c.dictionary && c.patchFrom, '-D and --patch-from do not go together'],
    [compressing && c.singleThread && c.adapt, '--adapt does not work with --single-thread'],
    [
      compressing && c.singleThread && c.params.rsyncable,
      '--rsyncable does not work with --single-thread',
    ],
    [
      compressing && c.format === 'gzip' && (c.seekable ?? c.dictionary ?? c.patchFrom ?? url),
      '--format=gzip does not work with --seekable, -D, --patch-from or --cluster',
    ],
    [c.mode === 'benchmark' && c.format === 'gzip', '-b measures only zstd, not --format=gzip'],
    [c.showParameters && c.mode === 'decompress', '--show-default-cparams is for compression'],
    [c.json && c.mode !== 'list', '--json goes with -l'],
    [c.range && c.mode !== 'decompress', '--range is for decompression'],
    [c.range && c.remove, '--range reads only a part, so it does not go with --rm'],
    [c.salvage && c.mode !== 'decompress' && c.mode !== 'test', '--salvage goes with -d or -t'],
    [c.salvage && (c.range ?? c.legacy), '--salvage does not work with --range or --legacy'],
    [!c.tar && (c.member ?? c.maxEntries), '--member and --max-entries go with --tar'],
    ...(c.tar ? faultsWithTar(c) : []),
    [c.mode === 'worker' && !url, '--worker needs --cluster=REDIS_URL'],
    [c.mode === 'worker' && c.files.length + c.fileLists.length, '--worker takes no files'],
    [url && !compressing && c.mode !== 'worker', '--cluster is for compression'],
    [!url && (root ?? queue ?? partSize), '--root, --queue and --part-size go with --cluster'],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) throw new UsageError(fault[1]);
}

/** zstd accepts these too, and so must we, but not as if they had worked. */
function warnOfIdleFlags({ mode, format, adapt, long, params, warnings }: Command): void {
  if (mode === 'benchmark' && adapt) warnings.push('--adapt has no effect with -b');
  if (mode !== 'compress' || format !== 'gzip') return;
  const flags = { '--adapt': adapt, '--long': long, '--rsyncable': params.rsyncable };
  for (const [flag, isGiven] of Object.entries(flags)) {
    if (isGiven) warnings.push(`${flag} has no effect on gzip`);
  }
}

/** Reads nothing but its arguments, and throws nothing but a `UsageError`. */
export function parseCommand(
  args: readonly string[],
  env: Environment = {},
  program = '',
): Command {
  const command = defaultCommand();
  readEnvironment(command, env);
  const { name } = parsePath(program);
  const rest = [...(ALIASES.get(name) ?? []), ...args].reverse();
  const spellings = GZIP_NAMES.includes(name) ? GZIP_SPELLINGS : undefined;

  for (let arg, onlyFiles = false; (arg = rest.pop()) !== undefined;) {
    if (!onlyFiles) arg = spellings?.get(arg) ?? arg;
    if (onlyFiles || arg === STDIO || !arg.startsWith('-')) command.files.push(arg);
    else if (arg === '--') onlyFiles = true;
    else if (arg.startsWith('--')) parseLong(command, arg, rest);
    else parseShort(command, arg, rest);
    if (isFinal(command)) return command;
  }
  if (command.range) {
    if (command.mode === 'compress') command.mode = 'decompress';
    command.output ??= STDIO; // a part must not take the name of the whole
  }
  if (command.salvage && command.remove) {
    command.remove = false;
    command.warnings.push('--salvage never removes its source');
  }
  clampLimits(command);
  checkCombination(command);
  warnOfIdleFlags(command);
  return command;
}
