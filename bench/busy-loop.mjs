// What large jobs keep of their speed while the caller holds the event loop, and what they cost it.
// Usage: npm run bench -- busy-loop [--rounds N] [PART OF A ROW'S NAME]
import assert from 'node:assert';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import mongodb from '@mongodb-js/zstd';
import napi from 'zstd-napi';
import * as zstd from '../dist/index.js';
import { cached, corpus, MB } from './support/corpus.mjs';
import { median, printMachine, printTable, race } from './support/measure.mjs';

const HELD_MS = 20;
const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});

const content = Buffer.alloc(440 * MB, corpus());
const plain = cached('corpus-440', (file) => fs.writeFileSync(file, content));
const packedWith = (name, options) =>
  cached(name, (file) => fs.writeFileSync(file, zstd.compressSync(content, options)));
const packed = packedWith('corpus-440.zst');
const frame = fs.readFileSync(packed);
const frames = fs.readFileSync(packedWith('corpus-440-frames.zst', { frameSize: 2 ** 22 }));
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-bench-'));
const target = path.join(folder, 'target');
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

/** The output is kept only for the round that checks it. */
let keep = true;

async function streamed(stream, input) {
  const chunks = [];
  stream.on('data', (chunk) => keep && chunks.push(chunk));
  const ended = once(stream, 'end');
  for (let at = 0; at < input.length; at += 2 ** 16) {
    if (!stream.write(input.subarray(at, at + 2 ** 16))) await once(stream, 'drain');
  }
  stream.end();
  await ended;
  return Buffer.concat(chunks);
}

const toFile = (code, source) => () => code(source, target).then(() => target);

// A name, the job, and the goals: the share of its speed to keep, and the loop's CPU ms for each GB.
const jobs = [
  ['compressFile', toFile(zstd.compressFile, plain), 0.7, 25],
  ['decompressFile', toFile(zstd.decompressFile, packed), 0.6, 25],
  ['compress', () => zstd.compress(content), 0.8, 130],
  ['decompress, one frame', () => zstd.decompress(frame), 0.6, 50],
  ['decompress, 4 MiB frames', () => zstd.decompress(frames), 0.6, 50],
  [
    'compress stream, 64 KiB writes',
    () => streamed(zstd.createCompressStream(), content),
    0.6,
    200,
  ],
  [
    'decompress stream, 64 KiB writes',
    () => streamed(zstd.createDecompressStream(), frame),
    0.35,
    110,
  ],
  ['@mongodb-js/zstd, compress', () => mongodb.compress(content, 3)],
  ['@mongodb-js/zstd, decompress', () => mongodb.decompress(frame)],
];

/** Asleep, as if the caller's work had a core of its own. */
async function whileHeld(work) {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  let next;
  const hold = () => {
    Atomics.wait(cell, 0, 0, HELD_MS);
    next = setImmediate(hold);
  };
  next = setImmediate(hold);
  return work().finally(() => clearImmediate(next));
}

const loopCpuMs = () =>
  fs.readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0] / 1e6;

printMachine();
const rows = [];
for (const [name, job, toKeep, mostCpu] of jobs) {
  if (!name.includes(positionals[0] ?? '')) continue;
  const cpuTimes = [];
  async function free() {
    const start = loopCpuMs();
    const result = await job();
    cpuTimes.push(loopCpuMs() - start);
    return result;
  }
  let unchecked = 2;
  function check(result) {
    const output = result === target ? fs.readFileSync(target) : result;
    assert((name.includes('decompress') ? output : napi.decompress(output)).equals(content));
    keep = --unchecked > 0;
  }
  keep = true;
  const results = await race([{ run: free }, { run: () => whileHeld(job) }], {
    rounds: Number(values.rounds),
    check,
    before: () => fs.rmSync(target, { force: true }),
  });
  for (const { fault } of results) assert.ifError(fault);
  const [alone, held] = results.map(({ seconds }) => content.length / MB / seconds);
  const cpu = median(cpuTimes.slice(1)) / (content.length / 1e9);
  rows.push([
    ...[name, alone.toFixed(0), held.toFixed(0), `${((100 * held) / alone).toFixed(0)}%`],
    toKeep ? `${100 * toKeep}%${held / alone < toKeep ? ' MISS' : ''}` : '',
    cpu.toFixed(0),
    mostCpu ? `${mostCpu}${cpu > mostCpu ? ' MISS' : ''}` : '',
  ]);
}
printTable(
  ['Job', 'Free loop, MB/s', 'Busy loop, MB/s', 'Keeps', 'Goal', 'Loop CPU, ms per GB', 'Goal'],
  rows,
);
