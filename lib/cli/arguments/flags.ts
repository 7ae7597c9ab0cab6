// Every flag: its spellings, what it takes and what it sets.
import type { TrainOptions } from '../../training.js';
import { UsageError } from '../process/failure.js';
import { STDIO, type Command, type Mode } from './command.js';
import {
  parseFields,
  parseLarge,
  parsePositive,
  parseRange,
  parseSigned,
  parseSize,
} from './values.js';

type Apply<Value> = (command: Command, value: Value, flag: string) => unknown;

/** A required value follows `=` or is the next argument. An optional one only follows `=`. */
export type Flag =
  | { takes: 'nothing'; apply: (command: Command) => unknown }
  | { takes: 'optional'; apply: Apply<string | undefined> }
  | { takes: 'text' | 'size'; apply: Apply<string> };

const plain = (apply: (command: Command) => unknown): Flag => ({ takes: 'nothing', apply });
const optional = (apply: Apply<string | undefined>): Flag => ({ takes: 'optional', apply });
const text = (apply: Apply<string>): Flag => ({ takes: 'text', apply });
const size = (apply: Apply<number>, parse = parseSize): Flag => ({
  takes: 'size',
  apply: (command, value, flag) => apply(command, parse(value, flag), flag),
});
const mode = (mode: Mode) => plain((c) => (c.mode = mode));
const toggle = (name: string, apply: (command: Command, on: boolean) => unknown) => ({
  [`--${name}`]: plain((c) => apply(c, true)),
  [`--no-${name}`]: plain((c) => apply(c, false)),
});
const ignored = () => undefined;

const ZSTD_KEYS = {
  windowLog: 'windowLog wlog',
  chainLog: 'chainLog clog',
  hashLog: 'hashLog hlog',
  searchLog: 'searchLog slog',
  minMatch: 'minMatch mml',
  targetLength: 'targetLength tlen',
  strategy: 'strategy strat',
  overlapLog: 'overlapLog ovlog',
  ldmHashLog: 'ldmHashLog lhlog',
  ldmMinMatch: 'ldmMinMatch lmml',
  ldmBucketSizeLog: 'ldmBucketSizeLog lblog',
  ldmHashRateLog: 'ldmHashRateLog lhrlog',
};
const COVER_KEYS = { k: 'k', d: 'd', steps: 'steps', splitPoint: 'split', shrink: 'shrink' };

function trainer(algorithm: TrainOptions['algorithm'], keys: Record<string, string>): Flag {
  return optional((c, value, flag) => {
    const spelledOut = value?.replace(/(?<=^|,)shrink(?=,|$)/g, 'shrink=1');
    const { shrink, ...fields } = parseFields(spelledOut, flag, keys);
    if (shrink !== undefined) c.warnings.push('shrink is ignored: set the size with --maxdict');
    if (fields.splitPoint) fields.splitPoint /= 100;
    // To zstd, 0 asks for the default.
    const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
    c.training = { maxSize: c.training.maxSize, id: c.training.id, algorithm, ...given };
    c.mode = 'train';
  });
}

/**
 * Every search parameter at its limit, as in zstd, but for the size of the long-distance table. That
 * is left to follow the window: at its limit it takes 8 GiB for the smallest file.
 */
/** The parameters of `--max`. */
export const MAXIMUM = {
  chainLog: 30,
  hashLog: 30,
  searchLog: 30,
  minMatch: 3,
  targetLength: 2 ** 17,
  overlapLog: 9,
  ldmMinMatch: 16,
  ldmBucketSizeLog: 8,
  strategy: 9,
};

function useMaximum(c: Command): void {
  Object.assign(c, { level: 22, ultra: true, long: 31 });
  Object.assign(c.params, MAXIMUM);
}

function setFormat(c: Command, format: string): void {
  if (format !== 'zstd' && format !== 'gzip') {
    throw new UsageError(`The format '${format}' is not supported. --format takes zstd or gzip`);
  }
  c.format = format;
}

function setEncoder(c: Command, encoder: string): void {
  if (encoder !== 'auto' && encoder !== 'libzstd') {
    throw new UsageError(`--encoder takes auto or libzstd; got '${encoder}'`);
  }
  c.encoder = encoder;
}

const TABLE: Record<string, Flag> = {
  '-z --compress': mode('compress'),
  '-d --decompress --uncompress': plain((c) => {
    c.benchmark.decodeOnly = true;
    if (c.mode !== 'benchmark') c.mode = 'decompress';
  }),
  '-t --test': mode('test'),
  '-l --list': mode('list'),
  '-h -H --help': mode('help'),
  '-V --version': mode('version'),

  '-q --quiet': plain((c) => c.verbosity--),
  '-v --verbose': plain((c) => c.verbosity++),
  ...toggle('progress', (c, on) => (c.progress = on)),
  '--json': plain((c) => (c.json = true)),

  '-o': text((c, name) => (c.output = name === '/dev/stdout' ? STDIO : name)),
  '-c --stdout': plain((c) => (c.output = STDIO)),
  '-f --force': plain((c) => (c.force = true)),
  '-k --keep': plain((c) => (c.remove = false)),
  '--rm': plain((c) => (c.remove = true)),
  '-r': plain((c) => (c.recursive = true)),
  '--filelist': text((c, name) => c.fileLists.push(name)),
  '--output-dir-flat': text((c, name) => (c.flatFolder = name)),
  '--output-dir-mirror': text((c, name) => (c.mirrorFolder = name)),
  ...toggle('sparse', (c, on) => (c.sparse = on)),
  ...toggle('pass-through', (c, on) => (c.passThrough = on)),
  '--exclude-compressed': plain((c) => (c.excludeCompressed = true)),
  '--format': text(setFormat),

  '--fast': optional((c, value, flag) => (c.level = -parsePositive(value ?? '1', flag, parseSize))),
  '--ultra': plain((c) => (c.ultra = true)),
  '--max': plain(useMaximum),
  '--encoder': text(setEncoder),
  '-T --threads': size((c, count) => ((c.threads = count), (c.singleThread = false))),
  '--single-thread': plain((c) => (c.singleThread = true)),
  '-B': size((c, bytes) => (c.blockSize = bytes)),
  '--block-size': size((c, bytes) => (c.blockSize = bytes), parseLarge),
  '--adapt': optional((c, value, flag) => {
    c.adapt = { ...c.adapt, ...parseFields(value, flag, { min: 'min', max: 'max' }, parseSigned) };
  }),
  '--long': optional((c, log, flag) => {
    c.long = parseSize(log ?? '0', flag) || true;
    c.ultra = true; // as in zstd
  }),
  '--rsyncable': plain((c) => (c.params.rsyncable = true)),
  '-D': text((c, name) => (c.dictionary = name)),
  '--patch-from': text((c, name) => ((c.patchFrom = name), (c.ultra = true))),
  '-C': plain((c) => (c.checksum = true)),
  ...toggle('check', (c, on) => (c.checksum = on)),
  ...toggle('content-size', (c, on) => (c.params.contentSizeFlag = on)),
  ...toggle('compress-literals', (c, on) => (c.params.literalCompressionMode = on)),
  ...toggle('row-match-finder', (c, on) => (c.params.useRowMatchFinder = on)),
  '--no-dictID': plain((c) => (c.params.dictIDFlag = false)),
  '-M --memory --memlimit --memlimit-decompress': size((c, bytes) => (c.memory = bytes)),
  '--stream-size': size((c, bytes) => (c.streamSize = bytes || undefined), parseLarge),
  '--size-hint': size(
    (c, bytes) => (c.params.srcSizeHint = Math.min(bytes, 2 ** 31 - 1)),
    parseLarge,
  ),
  '--target-compressed-block-size': size((c, bytes) => {
    // libzstd raised its least value to this, and scripts still ask for less.
    c.params.targetCBlockSize = bytes && Math.max(bytes, 1340);
  }, parseLarge),
  '--zstd': text((c, value, flag) => Object.assign(c.params, parseFields(value, flag, ZSTD_KEYS))),
  '--show-default-cparams': plain((c) => (c.showParameters = true)),

  '--seekable': optional((c, bytes, flag) => {
    c.seekable = bytes === undefined || parsePositive(bytes, flag);
  }),
  '--range': text((c, value, flag) => (c.range = parseRange(value, flag))),
  '--salvage': plain((c) => (c.salvage = true)),
  '--legacy': plain((c) => (c.legacy = true)),

  '--tar': plain((c) => (c.tar = true)),
  '--member': text((c, path) => (c.member = path)),
  '--max-entries': size((c, count) => (c.maxEntries = count), parsePositive),

  '-b': mode('benchmark'),
  '-e': size((c, level) => (c.benchmark.lastLevel = level)),
  '-i': size((c, seconds) => (c.benchmark.seconds = seconds)),
  '-S': plain((c) => (c.benchmark.separately = true)),

  '--train': mode('train'),
  '--train-cover': trainer('cover', COVER_KEYS),
  '--train-fastcover': trainer('fastcover', { ...COVER_KEYS, f: 'f', accel: 'accel' }),
  '--train-legacy': trainer('legacy', { selectivity: 'selectivity s' }),
  '-s': size((c, selectivity) => (c.training.selectivity = selectivity || undefined)),
  '--maxdict': size((c, bytes) => (c.training.maxSize = bytes)),
  '--dictID': size((c, id) => (c.training.id = id)),

  '--worker': optional((c, url) => ((c.mode = 'worker'), (c.cluster.url = url ?? c.cluster.url))),
  '--cluster': text((c, url) => (c.cluster.url = url)),
  '--root': text((c, name) => (c.cluster.root = name)),
  '--queue': text((c, name) => (c.cluster.queue = name)),
  '--part-size': size((c, bytes) => (c.cluster.partSize = bytes), parsePositive),

  // These tune how zstd goes about its work, and change no output.
  '-n': plain(ignored),
  '--auto-threads --priority': text(ignored),
  ...toggle('asyncio', ignored),
  ...toggle('mmap-dict', ignored),
};

/** By each spelling, dashes included. */
export const FLAGS: ReadonlyMap<string, Flag> = new Map(
  Object.entries(TABLE).flatMap(([names, flag]) => names.split(' ').map((name) => [name, flag])),
);
