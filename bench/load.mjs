// How the library behaves when idle, overloaded or interrupted. Each figure is from a fresh process.
// Usage: npm run bench -- load [limits | fairness | queue]
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { inFreshProcess } from './support/child.mjs';
import { corpusFile } from './support/corpus.mjs';
import { median, printMachine, printTable } from './support/measure.mjs';

const cwd = path.join(import.meta.dirname, '..');
const file = corpusFile();
const ms = (time) => `${time.toFixed(1)} ms`;
const node = (script) => Number(execFileSync(process.execPath, ['-e', script], { cwd }));

function loadTime() {
  const script = path.join(import.meta.dirname, 'support', 'time-load.cjs');
  return median(Array.from({ length: 21 }, () => Number(execFileSync(process.execPath, [script]))));
}

function exitTime(file) {
  const script = `require('./dist').compress(require('fs').readFileSync(${JSON.stringify(file)}), { level: 19 });
    setTimeout(() => { console.log(Date.now()); process.exit(); }, 1500);`;
  const exitAt = node(script);
  return Date.now() - exitAt;
}

async function idle(zstd, file) {
  const { setTimeout } = require('node:timers/promises');
  await zstd.compress(require('node:fs').readFileSync(file));
  await setTimeout(12_000); // until V8 too has settled
  const before = process.cpuUsage();
  await setTimeout(3000);
  const { user, system } = process.cpuUsage(before);
  return { cpu: (user + system) / 1000 };
}

async function whileBusy(zstd, file) {
  const fs = require('node:fs/promises');
  const { setTimeout } = require('node:timers/promises');
  const input = await fs.readFile(file);
  const controller = new AbortController();
  const options = { level: 19, signal: controller.signal };
  const long = Promise.allSettled([
    ...[{}, { workers: 0 }, { seekable: true }].map((more) =>
      zstd.compress(input, { ...options, ...more }),
    ),
    ...Array.from({ length: 250 }, () => zstd.compress(input.subarray(0, 1e5), options)),
  ]);
  const time = async (work, start = performance.now()) => (await work(), performance.now() - start);
  const [reads, calls] = [[], []];
  for (let i = 0; i < 20; i++) {
    await setTimeout(100);
    reads.push(await time(() => fs.readFile('package.json')));
    calls.push(await time(() => zstd.compress(input.subarray(0, 1e5))));
  }
  const abort = await time(() => (controller.abort(), long));
  return { read: Math.max(...reads), call: Math.max(...calls), abort };
}

async function crowd(zstd, [file, calls, streams]) {
  const fs = require('node:fs');
  const input = Buffer.alloc(2e6);
  fs.readSync(fs.openSync(file), input);
  const stream = () => {
    const encoder = zstd.createCompressStream().end(input);
    return encoder.forEach(() => {});
  };
  const call = (_, i) => zstd.compress(input.subarray(0, i % 10 ? 1e5 : 1e6)).then(() => {});
  await Promise.all([
    ...Array.from({ length: calls }, call),
    ...Array.from({ length: streams }, stream),
  ]);
  const names = fs
    .readdirSync('/proc/self/task')
    .map((id) => fs.readFileSync(`/proc/self/task/${id}/comm`, 'utf8'));
  return { threads: names.filter((name) => name.startsWith('zstd-mt')).length };
}

/** The median time of some short work, alone and beside long work that fills every core. */
async function besideLongWork(zstd, [file, long, short]) {
  const { once } = require('node:events');
  const { setTimeout } = require('node:timers/promises');
  const { Worker } = require('node:worker_threads');
  const input = require('node:fs').readFileSync(file);
  const time = async (work, start = performance.now()) => (await work(), performance.now() - start);
  const packed = long.frameSize && zstd.compressSync(input, long);
  const zeros = zstd.compressSync(Buffer.alloc(32 << 20));
  const expanding = Buffer.concat(Array(512).fill(zeros));
  const cores = require('node:os').availableParallelism();

  const longWork = (signal) => {
    if (packed) return zstd.decompress(packed, { signal });
    if (!long.expanding) return zstd.compress(input, { ...long, signal });
    const call = () => zstd.decompress(expanding, { signal, maxOutputSize: 5e8 }).catch(() => {});
    const stream = () =>
      zstd
        .createDecompressStream({ signal })
        .end(expanding)
        .forEach(() => {});
    return Promise.all(
      Array.from({ length: cores + 1 }, long.expanding === 'calls' ? call : stream),
    );
  };
  async function terminate() {
    const script = `const { parentPort, workerData } = require('node:worker_threads');
      const zstd = require('zstd-mt');
      parentPort.postMessage(0);
      zstd.compressSync(workerData, { level: 19 });`;
    const workerData = new Uint8Array(input.subarray(0, 2e7));
    const worker = new Worker(script, { eval: true, workerData });
    await once(worker, 'message');
    await setTimeout(50);
    return time(() => worker.terminate());
  }
  const shortWork = () =>
    short.size
      ? time(() => zstd.compress(input.subarray(0, short.size), short.level))
      : terminate();
  async function medianTime() {
    const times = [];
    for (let i = 0; i < short.count; i++) {
      await setTimeout(1 + (i % 7));
      times.push(await shortWork());
    }
    return times.sort((a, b) => a - b)[times.length >> 1];
  }

  const alone = await medianTime();
  const controller = new AbortController();
  const keptUp = (async () => {
    while (!controller.signal.aborted) await longWork(controller.signal);
  })();
  await setTimeout(200);
  const beside = await Promise.race([medianTime(), keptUp]);
  controller.abort();
  await keptUp.catch(() => {});
  return { alone, beside };
}

const SMALL = { size: 32 * 1024, level: 3, count: 61 };
const MEDIUM = { size: 16e6, level: 9, count: 3 };
const PAIRS = [
  ...[1, 3, 7, 12, 19].map((level) => [`32 KiB beside level ${level}`, { level }, SMALL, 2]),
  ['32 KiB beside `decompress` of 4 MiB frames', { frameSize: 2 ** 22 }, SMALL, 2],
  ['32 KiB beside streams of 16 GiB from 500 KB', { expanding: 'streams' }, SMALL],
  ['32 KiB beside calls that expand as much', { expanding: 'calls' }, SMALL, 2],
  ['600 KB beside those calls', { expanding: 'calls' }, { ...SMALL, size: 6e5 }],
  ['16 MB at level 9 beside level 19', { level: 19 }, MEDIUM],
  ['`terminate()` of a Sync call beside level 19', { level: 19 }, { count: 3 }],
];

/** Microseconds of CPU time for each of `count` calls that are made at once, and all wait their turn. */
async function queued(zstd, count) {
  const [input, options] = [Buffer.alloc(64, 'a line of a log\n'), { onProgress() {} }];
  const before = process.cpuUsage();
  await new Promise((resolve) => {
    let left = count;
    const done = () => --left === 0 && resolve();
    for (let i = 0; i < count; i++) zstd.compress(input, options).then(done);
  });
  const { user, system } = process.cpuUsage(before);
  return { each: (user + system) / count };
}

function printFairness() {
  printTable(
    ['Short work: median time', 'Alone', 'Beside', 'Goal'],
    PAIRS.map(([name, long, short, goal]) => {
      const { alone, beside } = inFreshProcess(besideLongWork, [file, long, short]);
      return [name, ms(alone), ms(beside), goal ? `${goal} ms${beside > goal ? ' MISS' : ''}` : ''];
    }),
  );
}

function printQueue() {
  printTable(
    ['Calls that wait', 'CPU time for each'],
    [50_000, 500_000].map((count) => [
      count,
      `${inFreshProcess(queued, count).each.toFixed(0)} µs`,
    ]),
  );
}

function printLimits() {
  const busy = inFreshProcess(whileBusy, file);
  const crowded = (...counts) => {
    const { peakMiB, threads } = inFreshProcess(crowd, [file, ...counts]);
    return `${peakMiB.toFixed(0)} MiB, ${threads} threads`;
  };
  printTable(
    ['Measure', 'Result'],
    [
      ['Loading the core', ms(loadTime())],
      ['CPU time in 3 idle seconds', ms(inFreshProcess(idle, file).cpu)],
      ['Every thread busy at level 19: slowest of 20 fs reads', ms(busy.read)],
      ['The same: slowest of 20 calls of compress, 100 KB', ms(busy.call)],
      ['The same: abort', ms(busy.abort)],
      ['process.exit during level 19', ms(exitTime(file))],
      ['10,000 calls at once (100 KB, a tenth 1 MB): peak', crowded(10_000, 0)],
      ['The same with 1,000 streams of 2 MB: peak', crowded(10_000, 1000)],
    ],
  );
}

const parts = { limits: printLimits, fairness: printFairness, queue: printQueue };
printMachine();
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts))
  parts[name]();
