// Bad workers among good ones, Redis Cluster, and jobs that an earlier version queued.
import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { FlowProducer } from 'bullmq';
import { Cluster, Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { compress, decompress } from 'zstd-mt';
import { compressFileOnCluster, startWorker } from 'zstd-mt/cluster';
import { KiB, MiB, sample, text } from '../support/data.mjs';
import { eventually, expectBytes, failure, root, run, scratchFolder } from '../support/harness.mjs';
import { freePort, started, startRedis } from '../support/redis.mjs';

const content = text(2 * MiB);
const SMALL = { frameSize: 64 * KiB, partSize: 1, overwrite: true };

let redis;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis?.stop());

function setUp(more) {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), content);
  const shared = { connection: redis.url, queue: randomUUID(), root: at(), ...more };
  const call = (options) => compressFileOnCluster(at('in'), at('out'), { ...shared, ...options });
  return {
    at,
    shared,
    call,
    async expectRun(options) {
      await call({ ...SMALL, ...options });
      expectBytes(await decompress(fs.readFileSync(at('out'))), content);
    },
    /** Gives the messages that its `onError` hears. */
    async worker(options) {
      const heard = [];
      const onError = ({ message }) => heard.push(message);
      onTestFinished((await startWorker({ ...shared, onError, ...options })).close);
      return heard;
    },
  };
}

describe('a worker whose mount is missing', () => {
  test('loses its parts to a healthy one, says why, and works again once it is back', async () => {
    const cluster = setUp();
    const [empty, stale] = [scratchFolder(), scratchFolder()];
    fs.writeFileSync(stale('in'), 'a file of the same name under the mount point');
    const bad = await Promise.all(
      [empty, stale, empty, stale, empty].map((at) => cluster.worker({ root: at() })),
    );
    const healthy = await startWorker(cluster.shared);
    onTestFinished(healthy.close);
    await cluster.expectRun();
    await cluster.expectRun({ partSize: content.length });
    expect(bad.flat().length).toBeGreaterThan(0);
    for (const message of bad.flat()) expect(message).toMatch(/worker's root.*not mounted/);

    await healthy.close();
    fs.renameSync(cluster.at('in'), empty('in'));
    const options = { ...cluster.shared, root: empty() };
    await compressFileOnCluster(empty('in'), empty('out'), options);
    expectBytes(await decompress(fs.readFileSync(empty('out'))), content);
  });

  test('does not fail the run while the only healthy worker is busy for long', async () => {
    const cluster = setUp();
    const { hang, release } = await hangingWorker(cluster, 1);
    await hang();
    let heard;
    const onProgress = ({ activeWorkers }) => {
      if (activeWorkers === 0 || heard) return;
      heard = cluster.worker({ root: scratchFolder()() });
      setTimeout(release, 6000);
    };
    await cluster.expectRun({ onProgress });
    expect(await heard).toHaveLength(1);
  });
});

/** A worker process whose only thread for file calls can be made to block, as on a lost mount. */
async function hangingWorker({ shared }, concurrency) {
  const fifo = scratchFolder()('fifo');
  execFileSync('mkfifo', [fifo]);
  const script = `
    const [options, fifo] = JSON.parse(process.argv[1]);
    const onError = ({ message }) => console.log(message);
    process.stdin.once('data', () => (fs.open(fifo, () => {}), console.log('blocked')));
    require('zstd-mt/cluster').startWorker({ ...options, onError }).then(() => console.log('ready'));`;
  const argument = JSON.stringify([{ ...shared, concurrency }, fifo]);
  const env = { ...process.env, UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' };
  const child = spawn(process.execPath, ['-e', script, argument], { cwd: root, env });
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const kill = await started(child, 'ready');
  onTestFinished(() => kill());
  return {
    output: () => output,
    hang: () => (child.stdin.write('\n'), eventually(() => expect(output).toContain('blocked'))),
    release: () => fs.closeSync(fs.openSync(fifo, 'r+')),
  };
}

test('a worker whose storage hangs loses its parts, says why, and works again later', async () => {
  const cluster = setUp();
  const hung = await hangingWorker(cluster, 2);
  await hung.hang();
  let healthy;
  const onProgress = ({ activeWorkers }) => {
    if (activeWorkers > 0) healthy ??= startWorker(cluster.shared);
  };
  onTestFinished(() => healthy?.close());
  await cluster.expectRun({ onProgress });
  expect(hung.output()).toMatch(/storage has not answered.*mount/);

  await healthy.close();
  hung.release();
  await cluster.expectRun();
  expect(fs.readdirSync(cluster.at()).sort()).toEqual(['in', 'out']);
});

test('the parts of an aborted run are dropped without a complaint', async () => {
  const cluster = setUp();
  const worker = await hangingWorker(cluster, 2);
  await worker.hang();
  const controller = new AbortController();
  const onProgress = ({ activeWorkers }) => activeWorkers > 1 && controller.abort();
  await failure(() => cluster.call({ ...SMALL, onProgress, signal: controller.signal }));
  worker.release();
  await cluster.expectRun();
  expect(worker.output()).toBe('ready\nblocked\n');
});

test('a flow that version 0.1.0 queued is run', async () => {
  const data = JSON.parse(fs.readFileSync(new URL('../cluster/part-job.v1.json', import.meta.url)));
  const { at, shared, worker } = setUp();
  const [input, prefix] = [text(100_000), sample.subarray(0, 5000)];
  fs.mkdirSync(at(data.folder), { recursive: true });
  fs.writeFileSync(at(data.folder, 'reference'), prefix);
  fs.writeFileSync(at(data.source), input);
  fs.utimesSync(at(data.source), 1.7e9, 1.7e9);

  const client = new Redis(redis.url, { maxRetriesPerRequest: null });
  onTestFinished(() => client.disconnect());
  const queueName = shared.queue;
  const tidy = { removeOnComplete: true, removeOnFail: true };
  const retries = { attempts: 4, backoff: { type: 'exponential', delay: 500 } };
  const opts = { jobId: 'run-old-1', failParentOnFailure: true, ...tidy, ...retries };
  await new FlowProducer({ connection: client }).add({
    name: 'all-parts',
    queueName,
    data: { version: 1 },
    opts: { jobId: 'run-old', ...tidy },
    children: [{ name: 'part', queueName, data, opts }],
  });

  const heard = await worker({ root: scratchFolder()() });
  await eventually(() => expect(heard).toHaveLength(1));
  await worker();
  await eventually(async () => expect(await client.keys(`*${queueName}:run-*`)).toEqual([]));
  const part = fs.readFileSync(at(data.folder, '1.zst'));
  expectBytes(await decompress(part, { prefix }), input.subarray(data.start, data.end));
  expect(part.length).toBeLessThan((await compress(input)).length);
});

describe('a Redis Cluster of three shards', () => {
  const password = 'cluster-secret';
  const nodes = [];
  beforeAll(async () => {
    for (let shard = 0; shard < 3; shard++) {
      const [bus, file] = [await freePort(), `zstd-mt-test-${randomUUID()}.conf`];
      const more = ['--cluster-enabled', 'yes', '--cluster-port', bus];
      more.push('--cluster-config-file', file, '--cluster-announce-ip', '127.0.0.1');
      const node = await startRedis({ password, more });
      const client = new Redis(node.url);
      const [, folder] = await client.config('GET', 'dir');
      nodes.push({ ...node, bus, client, file: `${folder}/${file}` });
      await client.cluster('ADDSLOTSRANGE', 5462 * shard, Math.min(5462 * shard + 5461, 16383));
      await client.cluster('MEET', '127.0.0.1', nodes[0].port, nodes[0].bus);
    }
    for (const { client } of nodes) {
      await eventually(async () => expect(await client.cluster('INFO')).toContain('state:ok'));
    }
  });
  afterAll(async () => {
    for (const { client, stop, file } of nodes) {
      client.disconnect();
      await stop();
      fs.rmSync(file, { force: true });
    }
  });

  function connect(node = { host: '127.0.0.1', port: nodes[0].port }) {
    const client = new Cluster([node], { redisOptions: { password } }).on('error', () => {});
    onTestFinished(() => client.disconnect());
    return client;
  }

  test.for([
    [undefined, '{bull}:zstd-mt:meta'],
    ['{tagged}', 'bull:{tagged}:meta'],
  ])('serves the queue %s, with a bad worker too', async ([queue, key]) => {
    const cluster = setUp({ connection: connect(), queue });
    await cluster.worker({ root: scratchFolder()() });
    const heard = await cluster.worker();
    await cluster.expectRun();
    expect(heard).toEqual([]);
    expect(await cluster.shared.connection.exists(key)).toBe(1);
  });

  test('tells that there are no workers, and lets the process end', async () => {
    const script = `
      const { startWorker, compressFileOnCluster } = require('zstd-mt/cluster');
      const [port, password, root] = process.argv.slice(1);
      const connection = new (require('ioredis').Cluster)([+port], { redisOptions: { password } });
      startWorker({ connection, root })
        .then((worker) => worker.close())
        .then(() => compressFileOnCluster(root + '/in', root + '/out', { connection, root }))
        .catch((error) => console.log(error.message))
        .finally(() => connection.disconnect());`;
    const args = ['-e', script, nodes[0].port, password, setUp().at()];
    const { code, stdout, stderr } = await run(process.execPath, args, { timeout: 40_000 });
    expect([code, String(stdout), stderr]).toEqual([0, expect.stringMatching(/^No workers/), '']);
  });

  test('refuses the URL of one node on both sides, with the cure', async () => {
    const { shared, call } = setUp({ connection: nodes[1].url });
    for (const attempt of [call, () => startWorker(shared)]) {
      const { message } = await failure(attempt);
      expect(message).toMatch(new RegExp(`127.0.0.1:${nodes[1].port}.*new Cluster.*hash tag`));
    }
  });

  test('is named by its nodes when it is away, with no password', async () => {
    const port = await freePort();
    const { call } = setUp({ connection: connect(`redis://:${password}@127.0.0.1:${port}`) });
    const { message } = await failure(call);
    expect(message).toContain(`the Redis Cluster at 127.0.0.1:${port}`);
    expect(message).not.toContain(password);
  });
});
