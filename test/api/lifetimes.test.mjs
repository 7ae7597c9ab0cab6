// Each kind of job is interrupted at each stage, in a child process that must come through whole.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, sample, text } from '../support/data.mjs';
import { compressors, decompressors } from '../support/every-api.mjs';
import { inChild, scratchFolder } from '../support/harness.mjs';

const kinds = Object.keys(createRequire(import.meta.url)('../support/jobs.cjs')({ size: 1 }));
/** Milliseconds into the job; -1 is the tick that starts it. */
const delays = [-1, 0, 2, 6, 20];
const setting = (more) => ({ argument: { folder: scratchFolder()(), delays, ...more } });

it('an abort, a close or a collection gives a right result or the right error', async () => {
  const outcomes = await inChild(
    async (zstd, _, { folder, delays }) => {
      const { setTimeout } = require('node:timers/promises');
      const outcomes = { abort: new Set(), close: new Set(), collect: new Set() };
      for (const start of Object.values(require('./test/support/jobs.cjs')({ folder }))) {
        for (const [how, seen] of Object.entries(outcomes)) {
          for (const delay of delays) {
            const controller = new AbortController();
            const { done, close } = start({ signal: controller.signal });
            const outcome = done.then(
              () => 'done',
              (error) => error.code ?? error.stack,
            );
            if (delay >= 0) await setTimeout(delay);
            ({ abort: () => controller.abort(), close, collect: globalThis.gc })[how]?.();
            seen.add(await outcome);
          }
        }
      }
      return Object.values(outcomes).map((seen) =>
        [...seen].filter((each) => each !== 'done').sort(),
      );
    },
    { ...setting(), flags: ['--expose-gc'] },
  );
  expect(outcomes).toEqual([['ABORT_ERR'], ['ERR_STREAM_PREMATURE_CLOSE', 'ZSTD_STATE'], []]);
});

it('a Worker can be terminated at any stage, and the next one works', async () => {
  const exits = await inChild(async (_zstd, _data, { folder, delays }) => {
    const { once } = require('node:events');
    const { setTimeout } = require('node:timers/promises');
    const { Worker } = require('node:worker_threads');
    const source = `
        const jobs = require('./test/support/jobs.cjs')(require('node:worker_threads').workerData);
        for (const start of Object.values(jobs)) start().done.catch((error) => { throw error; });
        require('node:worker_threads').parentPort.postMessage('started');`;
    const spawn = (level) => new Worker(source, { eval: true, workerData: { folder, level } });
    for (const [i, delay] of [...delays, 60, 150].entries()) {
      const worker = spawn(i % 2 ? 3 : 16);
      await once(worker, 'message');
      if (delay >= 0) await setTimeout(delay);
      await worker.terminate();
    }
    return Promise.all([spawn(1), spawn(3)].map((worker) => once(worker, 'exit')));
  }, setting());
  expect(exits).toEqual([[0], [0]]);
});

it.each([...delays, 100])('process.exit after %i ms of every job is clean', async (delay) => {
  // Node itself can hang in process.exit if V8 is compiling on another thread.
  const options = { ...setting({ delay }), flags: ['--single-threaded'] };
  await inChild((_zstd, _data, { folder, delay }) => {
    const jobs = require('./test/support/jobs.cjs')({ folder, level: 19 });
    for (const start of Object.values(jobs)) start();
    if (delay < 0) process.exit();
    setTimeout(() => process.exit(), delay);
    return new Promise(() => {});
  }, options);
  // One that was being opened is created after the last JavaScript has run, and so stays empty.
  const { folder } = options.argument;
  const isPartial = (name) => name.endsWith('.tmp') && fs.statSync(`${folder}/${name}`).size > 0;
  expect(fs.readdirSync(folder).filter(isPartial)).toEqual([]);
});

it('each job keeps the process alive, and open but idle objects do not', async () => {
  const finished = await inChild(async (zstd, { text }, { folder }) => {
    const finished = [];
    for (const [kind, start] of Object.entries(require('./test/support/jobs.cjs')({ folder }))) {
      await start().done;
      finished.push(kind);
    }
    globalThis.idle = [
      zstd.createCompressStream(),
      zstd.createDecompressStream(),
      new zstd.Compressor(),
    ];
    globalThis.idle[0].write(text(9e6));
    await globalThis.idle[2].compress(text(9e6));
    return finished;
  }, setting());
  expect(finished).toEqual(kinds);
});

it('objects that are dropped while open are collected', async () => {
  const collected = await inChild(
    async (zstd, { text }) => {
      const { setTimeout } = require('node:timers/promises');
      const input = text(2e6);
      const drop = async () => {
        const [stream, compressor] = [zstd.createCompressStream(), new zstd.Compressor()];
        await new Promise((resolve) => stream.write(input, resolve));
        await compressor.compress(input);
        return [new WeakRef(stream), new WeakRef(compressor)];
      };
      const references = await drop();
      const isCollected = () => references.every((reference) => !reference.deref());
      for (let tries = 0; tries < 200 && !isCollected(); tries++)
        await setTimeout(50).then(() => globalThis.gc());
      return isCollected();
    },
    { flags: ['--expose-gc'] },
  );
  expect(collected).toBe(true);
});

it("callbacks and continuations keep each caller's AsyncLocalStorage", async () => {
  const storage = new AsyncLocalStorage();
  const large = text(3 * MiB);
  const calls = [
    ...compressors.flatMap(([, call]) => [
      [call, large],
      [call, sample],
    ]),
    ...decompressors.map(([, call]) => [call, zstd.compressSync(large)]),
  ];
  const check = async ([call, input], id) => {
    const seen = new Set();
    await call(input, { onProgress: () => seen.add(storage.getStore()) });
    await call(input);
    expect([...seen, storage.getStore()]).toEqual([id, id]);
  };
  await Promise.all(calls.map((call, id) => storage.run(id, check, call, id)));

  const stream = storage.run('stream', zstd.createCompressStream);
  const seen = new Set();
  await once(stream.on('data', () => seen.add(storage.getStore())).end(large), 'end');
  expect([...seen]).toEqual(['stream']);
});

it('a second load of the package leaves the first copy working', async () => {
  const sizes = await inChild(async (first, { text }) => {
    const input = text(2e6);
    const early = first.compress(input);
    for (const file of Object.keys(require.cache)) {
      if (!file.endsWith('.node')) delete require.cache[file];
    }
    const second = require('zstd-mt');
    const results = await Promise.all([early, second.compress(input), first.compress(input)]);
    return [first === second, ...results.map((result) => first.decompressSync(result).length)];
  });
  expect(sizes).toEqual([false, 2e6, 2e6, 2e6]);
});

it('a context that is closed after a quiet spell is freed too', async () => {
  const trims = await inChild(async (zstd) => {
    const { addon } = require('./dist/engine/addon.js');
    const { trim } = addon;
    const trimmed = () => new Promise((resolve) => (addon.trim = () => resolve(trim())));
    const alive = setTimeout(() => {}, 30_000);
    const compressor = new zstd.Compressor();
    await compressor.compress('hello', 'flush');
    await trimmed();
    compressor.close();
    await trimmed();
    clearTimeout(alive);
    return 'twice';
  });
  expect(trims).toBe('twice');
});

it('an abort or a close does not wait for a source that has stalled', async () => {
  const never = new Promise(() => {});
  const controller = new AbortController();
  const samples = { [Symbol.asyncIterator]: () => ({ next: () => (controller.abort(), never) }) };
  await expect(zstd.trainDictionary(samples, { signal: controller.signal })).rejects.toMatchObject({
    name: 'AbortError',
  });

  const archive = zstd.compressSync(sample, { seekable: true });
  const read = (at, length) => (at === 0 ? never : archive.subarray(at, at + length));
  const reader = await zstd.openSeekable({ size: archive.length, read });
  const reading = expect(reader.read(0, 10)).rejects.toMatchObject({ code: 'ZSTD_STATE' });
  await reader.close();
  await reading;
});
