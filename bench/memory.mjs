// Peak memory as the number of threads grows. Each cell is a fresh process, which runs its job as text.
// Usage: npm run bench -- memory [PART OF A ROW'S NAME]
import fs from 'node:fs';
import { compressSync } from '../dist/index.js';
import { inFreshProcess } from './support/child.mjs';
import { cached, corpus, corpusFile } from './support/corpus.mjs';
import { printMachine, printTable } from './support/measure.mjs';

const THREADS = [2, 16, 64];
const files = {
  plain: corpusFile(),
  frames: cached('corpus-frames.zst', (file) =>
    fs.writeFileSync(file, compressSync(corpus(), { frameSize: 2 ** 22 })),
  ),
};

async function thirtyCalls(zstd, { plain }) {
  const input = require('node:fs').readFileSync(plain).subarray(0, 5e7);
  const call = () => zstd.compress(input).then(({ length }) => length);
  const sizes = await Promise.all(Array.from({ length: 30 }, call));
  require('node:assert').equal(new Set(sizes).size, 1);
}

async function file(zstd, { plain }) {
  await zstd.compressFile(plain, '/dev/null', { overwrite: true });
}

async function fileOfFrames(zstd, { frames }) {
  await zstd.decompressFile(frames, '/dev/null', { overwrite: true });
}

async function slowWriter(zstd, { plain }) {
  const stream = zstd.createCompressStream().resume();
  for await (const chunk of require('node:fs').createReadStream(plain, {
    highWaterMark: 2 ** 19,
  })) {
    stream.write(chunk);
    await require('node:timers/promises').setTimeout(5);
  }
  await require('node:stream/promises').finished(stream.end());
}

async function unreadStreams(zstd, { plain, frames }) {
  const { createReadStream } = require('node:fs');
  createReadStream(plain).pipe(zstd.createCompressStream());
  createReadStream(frames).pipe(zstd.createDecompressStream());
  await require('node:timers/promises').setTimeout(1000);
}

/** `kind` says what each stream is and how it gets its input. */
async function thousandStreams(zstd, { plain, kind }) {
  const fs = require('node:fs');
  const input = Buffer.alloc(2e6);
  fs.readSync(fs.openSync(plain), input);
  const packed = zstd.compressSync(input);
  const open = {
    whole: () => zstd.createCompressStream().end(input),
    piped: () => fs.createReadStream(plain, { end: 2e6 - 1 }).pipe(zstd.createCompressStream()),
    decompress: () => zstd.createDecompressStream().end(packed),
  }[kind];
  const size = () => open().reduce((sum, { length }) => sum + length, 0);
  const sizes = await Promise.all(Array.from({ length: 1000 }, size));
  require('node:assert').equal(new Set(sizes).size, 1);
}

async function waitingCalls(zstd, { plain, kind }) {
  const input = Buffer.alloc(4e6);
  require('node:fs').readSync(require('node:fs').openSync(plain), input);
  const text = input.toString('latin1');
  const call = () =>
    kind === 'string'
      ? zstd.compress(text, -5)
      : zstd.compress(input.subarray(0, 1000), { prefix: input });
  const size = () => call().then(({ length }) => length);
  const sizes = await Promise.all(Array.from({ length: 200 }, size));
  require('node:assert').equal(new Set(sizes).size, 1);
}

const jobs = [
  ['Nothing', () => {}],
  ['`compressFile`, 100 MB', file],
  ['`decompressFile`, 100 MB in 4 MiB frames', fileOfFrames],
  ['A compress stream that is written at 100 MB/s', slowWriter],
  ['A stream of each kind that nobody reads', unreadStreams],
  ['30 calls of `compress` on 50 MB, at once', thirtyCalls],
  ['The same with `ZSTD_MT_MEMORY=256M`', thirtyCalls, '256M'],
  ['200 calls on a string of 4 MB, with 256M', waitingCalls, '256M', 'string'],
  ['200 calls with a prefix of 4 MB, with 256M', waitingCalls, '256M', 'prefix'],
  ['1,000 compress streams of 2 MB, with 256M', thousandStreams, '256M', 'whole'],
  ['1,000 compress streams piped from a file, with 256M', thousandStreams, '256M', 'piped'],
  ['1,000 decompress streams of 2 MB, with 256M', thousandStreams, '256M', 'decompress'],
];

printMachine();
const chosen = jobs.filter(([name]) => name.includes(process.argv[2] ?? ''));
printTable(
  ['Peak MiB of the process', ...THREADS.map((count) => `${count} threads`)],
  chosen.map(([name, job, budget = '', kind]) => [
    name,
    ...THREADS.map((count) => {
      Object.assign(process.env, { ZSTD_MT_THREADS: count, ZSTD_MT_MEMORY: budget });
      return inFreshProcess(job, { ...files, kind }).peakMiB.toFixed(0);
    }),
  ]),
);
