import { describe, expect, it } from 'vitest';
import { memoryLimit } from '../../dist/engine/memory/budget.js';
import { inChild } from '../support/harness.mjs';

describe('the budget', () => {
  const reading = (files) => (path) => files[path] ?? '';

  it("follows the least limit above the process's control group, of either version", () => {
    const unified = {
      '/proc/self/cgroup': '0::/pod/app\n',
      '/sys/fs/cgroup/pod/app/memory.max': 'max\n',
      '/sys/fs/cgroup/pod/memory.max': '536870912\n',
    };
    const legacy = {
      '/proc/self/cgroup': '5:cpu:/other\n4:memory:/app\n',
      '/sys/fs/cgroup/memory/app/memory.limit_in_bytes': '1000\n',
    };
    expect([unified, legacy, {}].map((files) => memoryLimit(reading(files)))).toEqual([
      2 ** 29,
      1000,
      Infinity,
    ]);
  });

  it('is read from ZSTD_MT_MEMORY, which must be a size', async () => {
    const budgets = await inChild(() =>
      ['4096', '64K', '1.5m', '2GiB', '-1', 'lots'].map((setting) => {
        for (const file of Object.keys(require.cache))
          if (!file.endsWith('.node')) delete require.cache[file];
        process.env.ZSTD_MT_MEMORY = setting;
        try {
          return require('./dist/engine/memory/budget.js').memoryBudget();
        } catch (error) {
          return error.message.includes('ZSTD_MT_MEMORY') && error.name;
        }
      }),
    );
    expect(budgets).toEqual([4096, 2 ** 16, 1.5 * 2 ** 20, 2 ** 31, 'RangeError', 'RangeError']);
  });

  it('changes how many jobs run, and never their bytes', async () => {
    const run = (env) =>
      inChild(
        async (zstd, { text, MiB }) => {
          const input = text(7 * MiB);
          const hash = require('node:crypto').createHash('sha1');
          const params = { jobSize: MiB / 2 };
          let most = 0;
          const onProgress = ({ activeWorkers }) => (most = Math.max(most, activeWorkers));
          for (const more of [{}, { long: 20 }, { frameSize: MiB / 2 }]) {
            const packed = await zstd.compress(input, { level: 1, params, onProgress, ...more });
            if (!(await zstd.decompress(packed)).equals(input)) throw new Error('wrong content');
            hash.update(packed);
          }
          return { most, hash: hash.digest('hex') };
        },
        { env },
      );
    const [none, ample] = await Promise.all(
      ['0', '1G'].map((ZSTD_MT_MEMORY) => run({ ZSTD_MT_THREADS: '16', ZSTD_MT_MEMORY })),
    );
    expect(none).toEqual({ most: expect.toBeOneOf([0, 1]), hash: ample.hash });
    expect(ample.most).toBeGreaterThan(1);
  });
});

it('holds little for streams that are short or unread, on any number of cores', async () => {
  const seen = await inChild(
    async (zstd, { noise, MiB }) => {
      const { setTimeout } = require('node:timers/promises');
      const { bomb } = require('./test/support/frames.mjs');
      const frames = Buffer.concat(Array(200).fill(bomb(4 * MiB)));
      const packing = zstd
        .createCompressStream({ level: 1 })
        .end(Buffer.alloc(96 * MiB, noise(4 * MiB)));
      const unpacking = zstd.createDecompressStream().end(frames);
      const both = () => `${packing.progress.ingested} ${unpacking.progress.produced}`;
      for (let last; last !== both() || unpacking.readableLength === 0; await setTimeout(100))
        last = both();

      const limited = zstd.createDecompressStream({ maxOutputSize: 9 * MiB }).end(frames);
      let given = 0;
      const error = await limited
        .forEach((chunk) => void (given += chunk.length))
        .catch((error) => error);
      const short = await zstd
        .createCompressStream({ params: { windowLog: 27 } })
        .end(Buffer.alloc(7e5))
        .toArray();
      return {
        staged: packing.progress.ingested / MiB,
        decoded: unpacking.progress.produced / MiB,
        limited: [error.code, given / MiB, limited.progress.produced / MiB],
        short: zstd.decompressSync(Buffer.concat(short)).length,
      };
    },
    { env: { ZSTD_MT_THREADS: '192' } },
  );
  expect(seen).toMatchObject({ limited: ['ZSTD_OUTPUT_LIMIT', 9, 9], short: 7e5 });
  expect(seen.staged).toBeLessThan(32);
  expect(seen.decoded).toBeLessThan(16);
});

it('takes back the chunks that were lent to a stream once it has gone quiet', async () => {
  const [busy, quiet] = await inChild(
    async (zstd, { MiB, text }) => {
      const { setTimeout } = require('node:timers/promises');
      const frame = zstd.compressSync(Buffer.alloc(32 * MiB, text(3 * MiB)), { level: 1 });
      const buffers = () => (globalThis.gc(), globalThis.gc(), process.memoryUsage().arrayBuffers);
      await setTimeout(0); // until then the stack keeps the content alive
      const before = buffers();
      const lent = () => (buffers() - before) / MiB;
      const stream = zstd.createDecompressStream().resume();
      const cell = new Int32Array(new SharedArrayBuffer(4));
      const holding = setInterval(() => Atomics.wait(cell, 0, 0, 20));
      let busy = 0;
      for (let tries = 0; tries < 20 && busy <= 3; tries++) {
        await new Promise((done) => stream.write(frame, done));
        busy = lent();
      }
      clearInterval(holding);
      for (let tries = 0; tries < 50 && lent() > 3; tries++) await setTimeout(400);
      return [busy, lent(), frame.length, stream.close()];
    },
    { flags: ['--expose-gc'] },
  );
  expect(busy).toBeGreaterThan(3);
  expect(quiet).toBeLessThanOrEqual(3);
});
