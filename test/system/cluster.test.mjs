import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { compressFile, Dictionary, trainDictionary } from 'zstd-mt';
import { compressFileOnCluster, startWorker } from 'zstd-mt/cluster';
import { KiB, MiB, records, text } from '../support/data.mjs';
import { eventually, expectBytes, failure, root, run, scratchFolder } from '../support/harness.mjs';
import { freePort, spawnWorker, startRedis } from '../support/redis.mjs';

const PASSWORD = 'p@ss/w0rd-secret';
const SLOW = { level: 16, frameSize: 256 * KiB, partSize: 256 * KiB };

let redis, client;
beforeAll(async () => {
  redis = await startRedis({ password: PASSWORD });
  client = new Redis(redis.url, { maxRetriesPerRequest: null });
});
afterAll(async () => {
  client?.disconnect();
  await redis?.stop();
});

/** A root with the file `in`, and a queue of its own. */
function setUp(input, connection = redis.url) {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), input);
  const shared = { connection, queue: randomUUID(), root: at() };
  const folder = () => fs.readdirSync(at()).find((name) => name.startsWith('.zstd-mt-parts'));
  return {
    at,
    shared,
    folder,
    compress: (options) => compressFileOnCluster(at('in'), at('out'), { ...shared, ...options }),
    parts: () => fs.readdirSync(at(folder())).filter((name) => name.endsWith('.zst')),
    async worker(options) {
      const worker = await startWorker({ ...shared, onError() {}, ...options });
      onTestFinished(worker.close);
      return worker;
    },
    async process() {
      const kill = await spawnWorker(shared);
      onTestFinished(() => kill());
      return kill;
    },
    async expectArchive(options = {}) {
      const local = scratchFolder()('local');
      const same = { ...options, seekable: true };
      delete same.partSize;
      const result = await compressFile(at('in'), local, same);
      expectBytes(fs.readFileSync(at('out')), fs.readFileSync(local));
      return result;
    },
    async expectTidy(...files) {
      expect(fs.readdirSync(at()).sort()).toEqual(files);
      await eventually(async () => expect(await client.keys(`*${shared.queue}:run-*`)).toEqual([]));
    },
  };
}

/** An `onProgress` that calls `act` once, when a part is done and another is under way. */
function midway(act) {
  let acted = false;
  return ({ flushed, activeWorkers }) => {
    if (acted || flushed === 0 || activeWorkers === 0) return;
    acted = true;
    act();
  };
}

describe('the archive is what compressFile writes', () => {
  const small = { frameSize: 64 * KiB, partSize: 200 * KiB };
  const trained = () => trainDictionary(records, { maxSize: 8 * KiB });
  test.each([
    ['by default', 41 * MiB, () => ({})],
    ['for an empty file', 0, () => ({})],
    ['for whole parts', 512 * KiB, () => small],
    ['for a last part of a byte', 512 * KiB + 1, () => small],
    ['with no checksums', MiB, () => ({ ...small, checksum: false, level: -3 })],
    ['with params', MiB, () => ({ ...small, long: 20, params: { strategy: 'lazy2' } })],
    ['with frames of several jobs', 35 * MiB, () => ({ frameSize: 17 * MiB, partSize: 1 })],
    ['with no threads', 18 * MiB, () => ({ frameSize: 17 * MiB, partSize: 1, workers: 0 })],
    ['with a dictionary', MiB, async () => ({ ...small, dictionary: await trained() })],
    [
      'with a trained dictionary taken raw',
      MiB,
      async () => ({
        ...small,
        dictionary: new Dictionary((await trained()).bytes, { raw: true }),
      }),
    ],
    ['with a prefix', MiB, () => ({ ...small, prefix: text(300 * KiB) })],
  ])('%s', async (_, size, makeOptions) => {
    const cluster = setUp(text(size));
    const options = await makeOptions();
    await Promise.all([cluster.worker(), cluster.worker()]);
    expect(await cluster.compress(options)).toEqual(await cluster.expectArchive(options));
    await cluster.expectTidy('in', 'out');
  });
});

test('progress never falls and ends on the totals, and Redis sees no content', async () => {
  const cluster = setUp(text(4 * MiB));
  await cluster.process();
  const received = async () => +/total_net_input_bytes:(\d+)/.exec(await client.info('stats'))[1];
  const before = await received();
  const reports = [];
  const options = { frameSize: MiB, partSize: MiB, prefix: text(4 * MiB, 2) };
  const result = await cluster.compress({ ...options, onProgress: (it) => reports.push(it) });
  expect((await received()) - before).toBeLessThan(300 * KiB); // mostly BullMQ's scripts
  expect(reports.length).toBeGreaterThan(4);
  for (const counter of ['ingested', 'consumed', 'produced', 'flushed']) {
    const values = reports.map((report) => report[counter]);
    expect(values).toEqual(values.toSorted((a, b) => a - b));
  }
  expect(reports.at(-1)).toMatchObject({
    consumed: 4 * MiB,
    total: 4 * MiB,
    flushed: result.bytesWritten,
    activeWorkers: 0,
  });
});

test('a client or options serve as the connection, and roots may be mounted apart', async () => {
  const cluster = setUp(text(MiB), client);
  const mount = scratchFolder()('mount');
  fs.symlinkSync(cluster.at(), mount);
  await cluster.worker({ root: mount, connection: { port: redis.port, password: PASSWORD } });
  await cluster.compress();
  await cluster.expectArchive();
  expect(await client.ping()).toBe('PONG');
});

test('a target is replaced only on request, and is as private as its source', async () => {
  const cluster = setUp(text(KiB));
  fs.chmodSync(cluster.at('in'), 0o600);
  await cluster.worker();
  await cluster.compress();
  expect(fs.statSync(cluster.at('out')).mode & 0o777).toBe(0o600);
  expect(await failure(cluster.compress)).toMatchObject({ code: 'EEXIST' });
  await cluster.compress({ overwrite: true, checksum: false });
  await cluster.expectArchive({ checksum: false });
  await cluster.expectTidy('in', 'out');
});

describe('in the middle of a run', () => {
  test('a killed worker costs only its part', async () => {
    const cluster = setUp(text(4 * MiB));
    const kills = await Promise.all([cluster.process(), cluster.process()]);
    const onProgress = ({ flushed, activeWorkers }) => flushed && activeWorkers > 1 && kills[0]();
    await cluster.compress({ ...SLOW, onProgress });
    const events = await client.xrange(`bull:${cluster.shared.queue}:events`, '-', '+');
    const log = events.map(([, fields]) => fields[1]);
    expect(log.filter((word) => word === 'stalled')).toHaveLength(1);
    expect(log.filter((word) => word === 'active')).toHaveLength(16 + 1 + 1); // parent, repeat
    await cluster.expectArchive(SLOW);
    await cluster.expectTidy('in', 'out');
  });

  /** Leaves at least three finished parts, the other jobs queued, and no worker. */
  async function killCoordinator(cluster) {
    const stopWorker = await cluster.process();
    const args = [cluster.at('in'), cluster.at('out'), { ...cluster.shared, ...SLOW }];
    const script = `require('zstd-mt/cluster').compressFileOnCluster(...JSON.parse(process.argv[1]))`;
    const child = spawn(process.execPath, ['-e', script, JSON.stringify(args)], { cwd: root });
    onTestFinished(() => child.kill('SIGKILL'));
    await eventually(() => expect(cluster.parts().length).toBeGreaterThan(2));
    child.kill('SIGKILL');
    expect(await stopWorker('SIGTERM')).toBe(0);
    expect(fs.existsSync(cluster.at('out'))).toBe(false);
  }

  test('a killed coordinator reuses whole parts, and redoes a damaged one', async () => {
    const cluster = setUp(text(4 * MiB));
    await killCoordinator(cluster);
    const whole = cluster.parts().length - 1;
    fs.truncateSync(cluster.at(cluster.folder(), '1.zst'), 100);
    const reports = [];
    const done = cluster.compress({ ...SLOW, onProgress: (report) => reports.push(report) });
    await eventually(() => expect(reports[0].consumed).toBe(whole * SLOW.partSize));
    await cluster.worker({ concurrency: 32 }); // so old and new jobs race for the same parts
    await done;
    await cluster.expectArchive(SLOW);
    await cluster.expectTidy('in', 'out');
  });

  test('parts of a source that has changed since are not reused', async () => {
    const cluster = setUp(text(4 * MiB));
    await killCoordinator(cluster);
    fs.writeFileSync(cluster.at('in'), text(4 * MiB, 2));
    await cluster.worker();
    await cluster.compress(SLOW);
    await cluster.expectArchive(SLOW);
    await cluster.expectTidy('in', 'out');
  });

  test.each([
    ['grows', (file) => fs.appendFileSync(file, 'more')],
    [
      'is edited and has its time set back',
      (file) => (fs.writeFileSync(file, 'edit', { flag: 'r+' }), fs.utimesSync(file, 1e9, 1e9)),
    ],
  ])('a source that %s is an error', async (_, change) => {
    const cluster = setUp(text(2 * MiB));
    fs.utimesSync(cluster.at('in'), 1e9, 1e9);
    await cluster.worker({ concurrency: 1 });
    const onProgress = midway(() => change(cluster.at('in')));
    const error = await failure(() => cluster.compress({ ...SLOW, onProgress }));
    expect(error.code).toBe('ZSTD_SIZE_MISMATCH');
    expect(error.message).toMatch(/changed/);
    await cluster.expectTidy('in');
  });

  test('an abort, or an onProgress that throws, leaves nothing', async () => {
    const cluster = setUp(text(4 * MiB));
    await cluster.worker();
    const controller = new AbortController();
    const abort = { signal: controller.signal, onProgress: midway(() => controller.abort()) };
    expect((await failure(() => cluster.compress({ ...SLOW, ...abort }))).name).toBe('AbortError');
    await cluster.expectTidy('in');
    const onProgress = midway(() => JSON.parse('{'));
    const error = await failure(() => cluster.compress({ ...SLOW, onProgress }));
    expect(error).toBeInstanceOf(SyntaxError);
    await cluster.expectTidy('in');
  });

  test('losing Redis is reported on both sides, and keeps the finished parts', async () => {
    const own = await startRedis();
    onTestFinished(() => own.stop());
    const cluster = setUp(text(4 * MiB), own.url);
    const errors = [];
    const worker = await cluster.worker({ onError: (error) => errors.push(error.message) });
    const idle = await spawnWorker({ ...cluster.shared, queue: 'idle' });
    onTestFinished(() => idle());
    const error = await failure(() => cluster.compress({ ...SLOW, onProgress: midway(own.stop) }));
    expect(error.message).toMatch(/Cannot use Redis.*reuses the parts/);
    expect(errors).toContainEqual(expect.stringContaining(`Redis at 127.0.0.1:${own.port}`));
    expect(cluster.parts().length).toBeGreaterThan(0);
    await worker.close();
    expect(await idle('SIGTERM')).toBe(0);

    // Nothing that was closed comes back: each client would retry within a few seconds.
    const again = net.createServer((socket) => (errors.push('reconnected'), socket.destroy()));
    await once(again.listen(own.port, '127.0.0.1'), 'listening');
    await setTimeout(3000).finally(() => again.close());
    expect(errors).not.toContain('reconnected');
  });

  test('an idle worker outlives a restart of Redis, and can be closed while it is away', async () => {
    const first = await startRedis();
    onTestFinished(() => first.stop());
    const cluster = setUp('x', first.url);
    const stopProcess = await cluster.process();
    await first.stop();
    const second = await startRedis({ port: first.port });
    onTestFinished(() => second.stop());
    await cluster.compress();
    await cluster.expectArchive();
    await second.stop();
    expect(await stopProcess('SIGTERM')).toBe(0);
  });

  test('a run fails if only a worker on other storage is left, and keeps the finished parts', async () => {
    const cluster = setUp(text(4 * MiB));
    const healthy = await cluster.worker({ concurrency: 1 });
    const onProgress = midway(() => cluster.worker({ root: elsewhere }).then(healthy.close));
    const elsewhere = scratchFolder()();
    const error = await failure(() => cluster.compress({ ...SLOW, onProgress }));
    expect(error.message).toMatch(/not the same storage.*reuses the parts/);
    expect(cluster.parts().length).toBeGreaterThan(0);
  });

  test('jobs that vanish from Redis are reported', async () => {
    const cluster = setUp(text(4 * MiB), `${redis.url}/2`);
    const other = new Redis(cluster.shared.connection);
    onTestFinished(() => other.disconnect());
    await cluster.worker();
    const onProgress = midway(() => other.flushdb());
    expect((await failure(() => cluster.compress({ ...SLOW, onProgress }))).message).toMatch(
      /gone/,
    );
  });
});

describe('a clear message', () => {
  test('when the only workers are on another database', async () => {
    const cluster = setUp('x');
    await cluster.worker({ connection: `${redis.url}/1` });
    expect((await failure(cluster.compress)).message).toMatch(/No workers.*startWorker/);
    await cluster.expectTidy('in');
  });

  test("when a worker's root is other storage", async () => {
    const cluster = setUp('x');
    await cluster.worker({ root: scratchFolder()() });
    expect((await failure(cluster.compress)).message).toMatch(/not the same storage/);
    await cluster.expectTidy('in');
  });

  test('when Redis forbids a command that BullMQ needs', async () => {
    await client.acl('SETUSER', 'bound', 'on', '>word', '~*', '&*', '+@all', '-client');
    const cluster = setUp('x', `redis://bound:word@127.0.0.1:${redis.port}`);
    expect((await failure(cluster.compress)).message).toMatch(/NOPERM.*client/);
  });

  test('when a job is of a later version, after which the worker goes on', async () => {
    const cluster = setUp('x');
    const errors = [];
    await cluster.worker({ onError: (error) => errors.push(error.message) });
    const queue = new Queue(cluster.shared.queue, { connection: client });
    await queue.add('part', { version: 2 }, { attempts: 3 }).finally(() => queue.close());
    await cluster.compress();
    expect(errors).toEqual([expect.stringMatching(/version 2.*Upgrade/)]);
  });

  test('with no password, when Redis is away, silent or refuses; and the process ends', async () => {
    const silent = net.createServer((socket) => socket.on('error', () => {}).resume());
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => silent.close());
    const { at } = setUp('x');
    const script = `
      const { startWorker, compressFileOnCluster } = require('zstd-mt/cluster');
      const [connection, root] = process.argv.slice(1);
      startWorker({ connection, root });
      startWorker({ connection, root }).catch(console.log);
      compressFileOnCluster(root + '/in', root + '/out', { connection, root }).catch(console.log);`;
    const ports = [await freePort(), silent.address().port, redis.port];
    const check = async (port) => {
      const args = ['-e', script, `redis://:wrong-secret@127.0.0.1:${port}`, at()];
      const { code, stdout, stderr } = await run(process.execPath, args, { timeout: 30_000 });
      const count = (output) => String(output).split(`Redis at 127.0.0.1:${port}`).length - 1;
      expect([code, count(stdout), count(stderr)], stdout + stderr).toEqual([0, 2, 1]);
      expect(stdout + stderr).not.toContain('secret');
    };
    await Promise.all(ports.map(check));
    expect(fs.readdirSync(at())).toEqual(['in']);
  });
});
