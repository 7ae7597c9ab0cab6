// The memory that large files take, and `lines` against readline. Each figure is from a fresh process.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import * as zstd from '../dist/index.js';
import { inFreshProcess } from './support/child.mjs';
import { cached, corpusFile, MB } from './support/corpus.mjs';
import { median, printMachine, printTable } from './support/measure.mjs';

async function codeFile(zstd, [name, source, target]) {
  const start = performance.now();
  const { bytesRead, bytesWritten } = await zstd[name](source, target);
  return { bytes: Math.max(bytesRead, bytesWritten), seconds: (performance.now() - start) / 1000 };
}

async function countLines(zstd, [way, file]) {
  const start = performance.now();
  let bytes = 0;
  if (way === 'lines') {
    const opened = await zstd.open(file);
    for await (const line of opened.lines()) bytes += line.length + 1;
    await opened.close();
  } else {
    const input = require('node:fs').createReadStream(file).pipe(zstd.createDecompressStream());
    const lines = require('node:readline').createInterface({ input, crlfDelay: Infinity });
    if (way === 'readline, for await') for await (const line of lines) bytes += line.length + 1;
    else
      await require('node:events').once(
        lines.on('line', (line) => (bytes += line.length + 1)),
        'close',
      );
  }
  return { bytes, seconds: (performance.now() - start) / 1000 };
}

const log = fs.readFileSync(
  path.join(import.meta.dirname, '..', 'test', 'fixtures', 'sample.jsonl'),
);
const PART_COPIES = 700;
const PARTS = 30;
const dump = cached('dump.jsonl.zst', (file) => {
  // A window shorter than the log, so that its repeats are decoded as new lines would be.
  const part = zstd.compressSync(Buffer.alloc(PART_COPIES * log.length, log), {
    params: { windowLog: 17 },
  });
  fs.writeFileSync(file, Buffer.alloc(PARTS * part.length, part));
});

printMachine();
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-bench-'));
const [packed, unpacked] = ['packed', 'unpacked'].map((name) => path.join(folder, name));
const ROUNDS = 5;
const dumpSize = PARTS * PART_COPIES * log.toString().length;
const jobs = [
  // The frame's checksum verifies the content.
  ['compressFile', 1e9, codeFile, corpusFile(10), packed],
  ['decompressFile', 1e9, codeFile, packed, unpacked],
  ...['lines', 'readline, for await', 'readline, events'].map((way) => [
    way,
    dumpSize,
    countLines,
    dump,
  ]),
].map(([name, size, main, ...paths]) => ({ name, size, main, paths, runs: [] }));
try {
  for (let round = 0; round < ROUNDS; round++) {
    for (const { name, size, main, paths, runs } of jobs) {
      const run = inFreshProcess(main, [name, ...paths]);
      if (run.bytes !== size) throw new Error(`${name} gave ${run.bytes} bytes, not ${size}`);
      runs.push(run);
    }
    for (const file of [packed, unpacked]) fs.rmSync(file);
  }
} finally {
  fs.rmSync(folder, { recursive: true });
}
printTable(
  ['Job', 'GB', `MB/s, median of ${ROUNDS}`, 'Peak MiB, whole process'],
  jobs.map(({ name, size, runs }) => [
    name,
    (size / 1e9).toFixed(1),
    (size / MB / median(runs.map(({ seconds }) => seconds))).toFixed(0),
    Math.max(...runs.map(({ peakMiB }) => peakMiB)).toFixed(0),
  ]),
);
