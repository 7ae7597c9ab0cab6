// -b: the speed of each level in memory, with no I/O.
import { basename } from 'node:path';
import { now } from '../../engine/loop/timers.js';
import * as zstd from '../../index.js';
import { workersOf, type Command } from '../arguments/command.js';
import { checkingParameters } from '../formats/codec.js';
import { compressOptions } from '../formats/pack.js';
import { cut, loadFiles } from '../inputs/samples.js';
import { CommandError, UsageError } from '../process/failure.js';
import { print, type Report } from '../reporting/report.js';
import { printable } from '../reporting/text.js';

const MAX_TOTAL = 2 ** 30;
const SYNTHETIC_SIZE = 10_000_000;

/** Words of a made-up language, the common ones far more often than the rare. */
function syntheticText(): Buffer {
  let state = 1;
  const random = () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
  const word = () => Math.floor(36 ** (2 + 6 * random())).toString(36);
  const words = Array.from({ length: 4096 }, () => Buffer.from(`${word()} `));
  const text = Buffer.alloc(SYNTHETIC_SIZE);
  for (let at = 0; at < text.length;) {
    at += words[Math.floor(words.length ** random()) - 1]?.copy(text, at) ?? 0;
  }
  return text;
}

const sizeOf = (pieces: Buffer[]) => pieces.reduce((sum, piece) => sum + piece.length, 0);

/** The last result of `work`, and its best time in seconds over at least `seconds`. */
function fastest(seconds: number, work: () => Buffer[]): [result: Buffer[], best: number] {
  const deadline = now() + 1000 * seconds;
  for (let best = Infinity; ;) {
    const start = now();
    const result = work();
    const end = now();
    best = Math.min(best, end - start);
    if (end >= deadline) return [result, best / 1000];
  }
}

const speed = (bytes: number, seconds: number, digits: number) =>
  `${(bytes / 1e6 / seconds).toFixed(digits).padStart(6)} MB/s`;

function measure(command: Command, options: zstd.CompressOptions, name: string, files: Buffer[]) {
  const { seconds, lastLevel, decodeOnly } = command.benchmark;
  const { dictionary, prefix, workers } = options;
  const decoding = {
    dictionary,
    prefix,
    workers,
    legacy: command.legacy,
    verifyChecksum: command.checksum,
  };
  const decode = (frames: Buffer[]) =>
    fastest(seconds, () => zstd.decompressManySync(frames, decoding));
  const label = printable(name).padEnd(17);
  if (sizeOf(files) === 0) throw new CommandError(`${name}: there is nothing to measure`);

  if (decodeOnly) {
    const [content, time] = decode(files);
    const size = sizeOf(content);
    return print(
      `${label} :${String(sizeOf(files)).padStart(10)} -> ${size}, ${speed(size, time, 1)}\n`,
    );
  }

  const pieces = files.flatMap((file) => cut(file, command.blockSize));
  const size = sizeOf(pieces);
  const first = command.level || 3;
  for (let level = first; level <= Math.max(first, lastLevel ?? first); level++) {
    if (level === 0) continue;
    const [frames, encodeTime] = checkingParameters(() =>
      fastest(seconds, () => zstd.compressManySync(pieces, { ...options, level })),
    );
    const [content, decodeTime] = decode(frames);
    if (!pieces.every((piece, i) => content[i]?.equals(piece))) {
      throw new CommandError(`${name}: level ${level} did not give the input back`);
    }
    const packed = String(sizeOf(frames)).padStart(10);
    const ratio = (size / sizeOf(frames)).toFixed(3);
    const [up, down] = [speed(size, encodeTime, 1), speed(size, decodeTime, 1)];
    print(
      command.verbosity < 2
        ? `-${String(level).padEnd(3)} ${packed} (${ratio}) ${up} ${down}  ${label.trimEnd()}\n`
        : `${String(level).padStart(2)}#${label} :${String(size).padStart(10)} ->${packed} ` +
            `(x${ratio}), ${up}, ${down}\n`,
    );
  }
}

/** Measures `inputs` together, or each alone with `-S`, or else made-up text. */
export async function benchmark(command: Command, inputs: string[], report: Report): Promise<void> {
  const options = { ...(await compressOptions(command, report)), workers: workersOf(command) };
  if (inputs.length === 0) {
    if (command.benchmark.decodeOnly) throw new UsageError('-b -d needs compressed files');
    return measure(command, options, 'Synthetic text', [syntheticText()]);
  }
  for (const group of command.benchmark.separately ? inputs.map((path) => [path]) : [inputs]) {
    const files = [];
    for await (const file of loadFiles(group, { total: MAX_TOTAL }, report)) files.push(file);
    const name = group.length > 1 ? `${files.length} files` : basename(group[0] ?? '');
    if (files.length > 0) measure(command, options, name, files);
  }
}
