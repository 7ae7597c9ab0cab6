// Peak memory as the number of threads grows. Each cell is a fresh process, which runs its job as text.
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

const jobs = [
  ['Nothing', () => {}],
  ['`compressFile`, 100 MB', file],
  ['`decompressFile`, 100 MB in 4 MiB frames', fileOfFrames],
  ['A compress stream that is written at 100 MB/s', slowWriter],
  ['A stream of each kind that nobody reads', unreadStreams],
  ['30 calls of `compress` on 50 MB, at once', thirtyCalls],
  ['The same with `ZSTD_MT_MEMORY=256M`', thirtyCalls, '256M'],
];

printMachine();
printTable(
  ['Peak MiB of the process', ...THREADS.map((count) => `${count} threads`)],
  jobs.map(([name, job, budget = '']) => [
    name,
    ...THREADS.map((count) => {
      Object.assign(process.env, { ZSTD_MT_THREADS: count, ZSTD_MT_MEMORY: budget });
      return inFreshProcess(job, files).peakMiB.toFixed(0);
    }),
  ]),
);
