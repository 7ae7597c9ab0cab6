// Short work beside long, and memory under crowds. Order and sizes are checked, never times.
import { expect, it } from 'vitest';
import { inChild } from '../support/harness.mjs';

const two = { ZSTD_MT_THREADS: '2' };

it('finishes medium and small calls, and ends a Worker, before a long call has done one job', async () => {
  const consumed = await inChild(
    async (zstd, { text, MiB }) => {
      const { Worker } = require('node:worker_threads');
      const { setTimeout } = require('node:timers/promises');
      const input = text(64 * MiB);
      const controller = new AbortController();
      const options = { level: 22, params: { jobSize: 16 * MiB }, signal: controller.signal };
      const long = zstd.createCompressStream(options).end(input).resume();
      long.on('error', () => {});
      while (long.progress.activeWorkers < 2) await setTimeout(5);

      await zstd.compress(input.subarray(0, 8 * MiB), 9);
      await zstd.compress(input.subarray(0, 2 * MiB));
      await zstd.compress(input.subarray(0, 32_768));
      // Jobs as long as the others' must queue. A whole frame would be coded on the Worker's thread.
      for (const more of ['params: { jobSize: 2 ** 24 }', 'frameSize: 2 ** 24, workers: 1']) {
        const script = `const { parentPort, workerData } = require('node:worker_threads');
          const zstd = require('zstd-mt');
          parentPort.postMessage(0);
          zstd.compressSync(workerData, { level: 22, ${more} });`;
        const workerData = new Uint8Array(input.subarray(0, 32 * MiB));
        const worker = new Worker(script, { eval: true, workerData });
        await require('node:events').once(worker, 'message');
        await setTimeout(100);
        await worker.terminate();
      }
      const { consumed } = long.progress;
      controller.abort();
      return consumed / MiB;
    },
    { env: two },
  );
  expect(consumed).toBeLessThan(24);
});

it.each(['compress', 'decompress'])(
  'holds under 1 GiB more for 1,000 streams that %s 2 MB each, with a budget of 256M',
  async (direction) => {
    const { added, sizes } = await inChild(
      async (zstd, { text, MiB }, direction) => {
        const content = text(2e6);
        const [input, create] =
          direction === 'compress'
            ? [content, zstd.createCompressStream]
            : [zstd.compressSync(content), zstd.createDecompressStream];
        const before = process.memoryUsage.rss();
        const size = () =>
          create()
            .end(input)
            .reduce((sum, { length }) => sum + length, 0);
        const sizes = await Promise.all(Array.from({ length: 1000 }, size));
        const status = require('node:fs').readFileSync('/proc/self/status', 'latin1');
        const added = (1024 * /VmHWM:\s+(\d+)/.exec(status)[1] - before) / MiB;
        return { added, sizes: new Set(sizes).size };
      },
      { argument: direction, env: { ...two, ZSTD_MT_MEMORY: '256M' } },
    );
    expect(sizes).toBe(1);
    expect(added).toBeLessThan(1024);
  },
);

it('leaves a file its jobs beside streams whose readers never came, or have left', async () => {
  const most = await inChild(
    async (zstd, { noise, MiB }) => {
      const { setTimeout } = require('node:timers/promises');
      const input = Buffer.alloc(40 * MiB, noise(8 * MiB));
      for (let i = 0; i < 20; i++) {
        const stream = zstd.createCompressStream().end(input);
        if (i % 2) stream.on('data', () => stream.progress.flushed > 4 * MiB && stream.pause());
        const moved = () => stream.progress.ingested + stream.progress.produced;
        for (let last; last !== moved(); await setTimeout(30)) last = moved();
      }
      let most = 0;
      const controller = new AbortController();
      const onProgress = ({ activeWorkers }) =>
        (most = Math.max(most, activeWorkers)) >= 2 && controller.abort();
      const options = { level: 5, overwrite: true, onProgress, signal: controller.signal };
      await zstd.compressFile(process.execPath, '/dev/null', options).catch((error) => {
        if (error.name !== 'AbortError') throw error;
      });
      return most;
    },
    { env: { ...two, ZSTD_MT_MEMORY: '128M' } },
  );
  expect(most).toBeGreaterThanOrEqual(2);
});

it('frees the warm memory of streams and objects that the collector has closed', async () => {
  const [busy, kept] = await inChild(
    async (zstd, { noise, MiB }) => {
      const { setTimeout } = require('node:timers/promises');
      const message = noise(400_000);
      const resident = () => process.memoryUsage.rss() / MiB;
      const before = resident();
      const open = [];
      async function use() {
        const [compressor, stream] = [new zstd.Compressor(), zstd.createCompressStream().resume()];
        const decompressor = new zstd.Decompressor();
        await decompressor.decompress(await compressor.compress(message, 'flush'));
        stream.write(message);
        await stream.flush();
        open.push(compressor, stream, decompressor);
      }
      for (let i = 0; i < 60; i++) await use();
      await setTimeout(5500); // until the library has gone idle
      const busy = resident() - before;
      open.length = 0;
      for (let tries = 0; tries < 40 && resident() - before > busy / 3; tries++) {
        globalThis.gc();
        await setTimeout(500);
      }
      return [busy, resident() - before];
    },
    { flags: ['--expose-gc'] },
  );
  expect(kept).toBeLessThanOrEqual(busy / 3);
});
