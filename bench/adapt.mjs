// `adapt` against each fixed level and `zstd --adapt`, into a sink that goes fast, slow, fast.
import { spawn } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';
import * as zstd from '../dist/index.js';
import { corpus, MB } from './support/corpus.mjs';
import { printMachine, printTable } from './support/measure.mjs';

const SLOW = 10 * MB;
const PHASES = [
  { name: 'fast', seconds: 5, rate: Infinity },
  { name: 'slow, 10 MB/s', seconds: 10, rate: SLOW },
  { name: 'fast again', seconds: 10, rate: Infinity },
];

// The corpus in pieces, mixed so that every second of a run sees the same kind of data.
const PIECE = 250_000;
const all = corpus();
const pieceAt = (i) => all.subarray(((i * 137) % 400) * PIECE).subarray(0, PIECE);

/** Gives, for each phase, the input rate in MB/s and the level at each tenth of a second. */
async function drive({ input, output, level, consumed }, phases) {
  let written = 0;
  const feed = () => {
    while (input.write(pieceAt(written++)));
  };
  input.on('drain', feed).on('error', () => {});
  feed();
  // What is written may only be waiting, so a stream that can tell is asked.
  const done = consumed ?? (() => written * PIECE);
  const chunks = output[Symbol.asyncIterator]();
  const results = [];
  for (const { seconds, rate } of phases) {
    const [start, before, levels] = [performance.now(), done(), []];
    const elapsed = () => (performance.now() - start) / 1000;
    const sampler = setInterval(() => levels.push(level?.()), 100);
    for (let taken = 0; elapsed() < seconds;) {
      taken += (await chunks.next()).value.length;
      if (taken / rate > elapsed()) await setTimeout(1000 * (taken / rate - elapsed()));
    }
    clearInterval(sampler);
    results.push({ speed: (done() - before) / MB / elapsed(), levels });
  }
  input.destroy();
  output.destroy();
  return results;
}

function ours(options) {
  const stream = zstd.createCompressStream(options);
  const [level, consumed] = ['level', 'consumed'].map((name) => () => stream.progress[name]);
  return { input: stream, output: stream, level, consumed };
}

/** After a second in which the buffers fill. */
async function bestFixed(levels, rate) {
  const results = [];
  for (const level of levels) {
    const [, { speed }] = await drive(
      ours({ level }),
      [1, 4].map((seconds) => ({ seconds, rate })),
    );
    results.push({ level, speed });
  }
  return results.sort((a, b) => b.speed - a.speed)[0];
}

async function verify() {
  const stream = zstd.createCompressStream({ adapt: true }).end(all);
  if (!zstd.decompressSync(Buffer.concat(await stream.toArray())).equals(all))
    throw new Error('wrong output');
}

printMachine();
await verify();
const fast = await bestFixed([1, 2], Infinity);
const slow = await bestFixed([3, 6, 9, 12, 14], SLOW);
const adaptive = await drive(ours({ adapt: true }), PHASES);
const child = spawn('zstd', ['-qc', '-T0', '--adapt'], { stdio: ['pipe', 'pipe', 'ignore'] });
const theirs = await drive({ input: child.stdin, output: child.stdout }, PHASES);
child.kill();

const against = ({ speed }, best) =>
  `${speed.toFixed(0)} (${((100 * speed) / best.speed).toFixed(0)}%)`;
printTable(
  ['Sink', 'Best fixed level, MB/s', 'adapt, MB/s', 'Its last level', 'zstd --adapt, MB/s'],
  [fast, slow, fast].map((best, i) => [
    PHASES[i].name,
    `${best.speed.toFixed(0)} (level ${best.level})`,
    against(adaptive[i], best),
    adaptive[i].levels.at(-1),
    against(theirs[i], best),
  ]),
);
const back = adaptive[2].levels.findIndex((level) => level <= fast.level + 1);
console.log(
  `Back within one level of the best ${back < 0 ? 'never' : `after ${(back + 1) / 10} s`}.`,
);
