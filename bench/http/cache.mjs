// What the cache gains on a repeated reply, and what it costs where none is repeated.
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import zlib from 'node:zlib';
import { median, printTable } from '../support/measure.mjs';
import { CONNECTIONS, start, wrk } from './load.mjs';
import { numbered, replies, script } from './replies.mjs';

const ROUNDS = 5;
const MiB = 2 ** 20;

/** A row for each path, on which a server without the cache and one with it take turns. */
async function race(paths, prepare, row) {
  const servers = await Promise.all(['zstd-mt', 'zstd-mt, cache'].map(start));
  const rows = [];
  for (const path of paths) {
    for (const server of servers) {
      await prepare(server, path);
      await wrk(server, 1, path);
    }
    const runs = servers.map(() => []);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [i, server] of servers.entries()) runs[i].push((await wrk(server, 1, path)).rate);
    }
    const [plain, cached] = runs.map(median);
    const rates = [plain.toFixed(0), cached.toFixed(0), `${(cached / plain).toFixed(2)}x`];
    rows.push([path, ...rates, ...(await row(servers, path))]);
  }
  await Promise.all(servers.map((server) => server.stop()));
  return rows;
}

const HEADINGS = ['Route', 'Requests/s', 'With the cache', 'Ratio'];
const SETUP = `${CONNECTIONS} connections, median of ${ROUNDS} runs of wrk`;

export async function raceCached(paths) {
  const gzipped = zlib.gzipSync(script).length;
  async function warm(server, path) {
    for (let i = 0; i < 3; i++) assert.ok(script.equals(await buffer(await server.get(path))));
    if (server.caches) await setTimeout(500);
  }
  const sizes = (servers, path) =>
    Promise.all(
      servers.map(async (server) => {
        const sent = await buffer(await server.open(path));
        assert.ok(script.equals(zlib.zstdDecompressSync(sent)));
        return `${sent.length} (${(100 * (sent.length / gzipped - 1)).toFixed(1)}%)`;
      }),
    );
  const rows = await race(paths, warm, sizes);
  console.log(`A repeated script of ${script.length} bytes, ${gzipped} in gzip; ${SETUP}\n`);
  printTable([...HEADINGS, 'Bytes (against gzip)', 'With the cache'], rows);
}

export async function raceFlood() {
  const bodies = { '/distinct-scripts': [script], '/distinct-json': replies };
  async function check(server, path) {
    const got = numbered(await buffer(await server.get(path)), 0);
    assert.ok(bodies[path].some((body) => numbered(body, 0).equals(got)));
  }
  const memory = (servers) =>
    Promise.all(servers.map(async (server) => ((await server.ask('memory')) / MiB).toFixed(0)));
  const rows = await race(Object.keys(bodies), check, memory);
  console.log(`Replies of 300 KB and of 32 KiB that never repeat; ${SETUP}\n`);
  printTable([...HEADINGS, 'MiB resident after', 'With the cache'], rows);
}
