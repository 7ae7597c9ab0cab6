// Another party acts at the worst moment of a call.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { MiB, sample, text } from '../support/data.mjs';
import { expectBytes, inChild, scratchFolder } from '../support/harness.mjs';

it.each(['compressFile', 'decompressFile'])(
  '%s resolves if it is aborted once the target has its name',
  async (name) => {
    const at = scratchFolder();
    fs.writeFileSync(at('in'), zstd.compressSync(sample));
    const controller = new AbortController();
    const call = zstd[name](at('in'), at('out'), { signal: controller.signal });
    while (!fs.existsSync(at('out'))) await Promise.race([setImmediate(), call]);
    controller.abort();
    expect((await call).bytesWritten).toBe(fs.statSync(at('out')).size);
  },
);

it('reads a signal only before a Sync call has lent its memory to threads', () => {
  const content = text(3 * MiB);
  const packed = zstd.compressSync(content);
  const calls = [
    (bytes, options) => zstd.decompressSync(zstd.compressSync(bytes(content), options)),
    (bytes, options) => zstd.decompressSync(bytes(packed), options),
    (bytes, options) => {
      const target = bytes(Buffer.alloc(content.length));
      return target.subarray(0, zstd.decompressIntoSync(target, packed, options));
    },
  ];
  for (const call of calls) {
    const outcomes = [1, 2, 3, 4, 5].map((fatalRead) => {
      let [reads, memory] = [0];
      const bytes = (source) => Buffer.from((memory = Uint8Array.from(source).buffer));
      const get = () => ++reads === fatalRead && !structuredClone(memory, { transfer: [memory] });
      const signal = Object.defineProperty(new AbortController().signal, 'aborted', { get });
      try {
        expectBytes(call(bytes, { signal }), content);
        return `right, with ${reads} reads`;
      } catch (error) {
        return /transferred/.test(error.message) ? 'refused' : error.message;
      }
    });
    expect(outcomes).toEqual(['refused', 'refused', ...Array(3).fill('right, with 2 reads')]);
  }
});

it('makes sound frames of shared memory that another thread keeps changing', async () => {
  const sizes = await inChild(async (zstd, { text }) => {
    const { Worker } = require('node:worker_threads');
    const workerData = new Uint8Array(new SharedArrayBuffer(300_000));
    workerData.set(text(workerData.length));
    const script = `const { workerData: bytes, parentPort } = require('node:worker_threads');
      parentPort.postMessage(0);
      for (let at = 0; ; at = (at + 7919) % bytes.length) bytes[at] ^= 1;`;
    const worker = new Worker(script, { eval: true, workerData });
    await require('node:events').once(worker, 'message');
    const target = Buffer.alloc(400_000);
    const frames = Array.from({ length: 15 }, () => [
      zstd.compressSync(workerData),
      Buffer.from(target.subarray(0, zstd.compressIntoSync(target, workerData))),
    ]).flat();
    await worker.terminate();
    return frames.map((frame) => zstd.decompressSync(frame).length);
  });
  expect(sizes).toEqual(Array(30).fill(300_000));
});

it('gives EMFILE, whichever of its descriptors a job on a pipe cannot get', async () => {
  const at = scratchFolder();
  execFileSync('mkfifo', [at('pipe')]);
  // UBSan needs a pipe of its own to look at an object's type, and without one calls it wrong.
  fs.writeFileSync(at('ubsan'), 'vptr:*\n');
  const codes = await inChild(
    async (zstd, _, folder) => {
      const fs = require('node:fs');
      await zstd.compressFile('package.json', `${folder}/warm`);
      const held = [];
      try {
        for (;;) held.push(fs.openSync('package.json'));
      } catch {
        // All are taken.
      }
      const codes = [];
      while (codes.at(-1) !== 'ABORT_ERR') {
        const options = { signal: AbortSignal.timeout(100) };
        const call = zstd.compressFile(`${folder}/pipe`, `${folder}/out`, options);
        codes.push(await call.catch(({ code }) => code));
        fs.closeSync(held.pop());
      }
      return [...new Set(codes)];
    },
    {
      argument: at(),
      wrap: ['prlimit', '--nofile=64'],
      env: { UBSAN_OPTIONS: `suppressions=${at('ubsan')}` },
    },
  );
  expect(codes.filter((code) => code !== 'EMFILE')).toEqual(['ABORT_ERR']);
});

it.each(['before', 'after'])(
  "keeps the process's limits from a Worker that starts %s the first call",
  async (when) => {
    const limits = await inChild(
      async (zstd, _, when) => {
        const { Worker } = require('node:worker_threads');
        const script = `require('zstd-mt').compress('x').then(() =>
        require('node:worker_threads').parentPort.postMessage([
          require('./dist/engine/cores.js').cores(),
          require('./dist/engine/memory/budget.js').memoryBudget(),
        ]));`;
        if (when === 'after') await zstd.compress('x');
        const worker = new Worker(script, { eval: true, env: { ZSTD_MT_THREADS: '9' } });
        const [inWorker] = await require('node:events').once(worker, 'message');
        return [inWorker, Object.values(require('./dist/engine/addon.js').addon.limits())];
      },
      { argument: when, env: { ZSTD_MT_THREADS: '3', ZSTD_MT_MEMORY: '48M' } },
    );
    expect(limits).toEqual(Array(2).fill([3, 48 * MiB]));
  },
);
