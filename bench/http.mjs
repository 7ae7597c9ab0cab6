// Usage: npm run bench -- http [replies | sizes | events | cache | static | flood | live]
// Needs wrk, and about 1,100 file descriptors.
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { raceCached, raceFlood } from './http/cache.mjs';
import { contenders } from './http/contenders.mjs';
import { timeLiveReplies } from './http/live.mjs';
import { CONNECTIONS, start, wrk } from './http/load.mjs';
import { weighQuietReplies } from './http/quiet.mjs';
import { replies } from './http/replies.mjs';
import { weighReplies } from './http/sizes.mjs';
import { median, printMachine, printTable } from './support/measure.mjs';

const ROUNDS = 3;
const SECONDS = 1;

async function raceReplies() {
  const names = Object.keys(contenders).filter((name) => !contenders[name].caches);
  const servers = await Promise.all(names.map(start));
  for (const server of servers) {
    for (const reply of replies) assert.ok(reply.equals(await buffer(await server.get('/'))));
    await wrk(server, 1);
    [server.light, server.saturated] = [[], []];
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const server of servers) server.light.push(await wrk(server, SECONDS, '/', 1));
    for (const server of servers) server.saturated.push(await wrk(server, SECONDS));
  }
  await Promise.all(servers.map((server) => server.stop()));

  for (const [load, connections] of [
    ['light', 'one connection'],
    ['saturated', `${CONNECTIONS} connections`],
  ]) {
    const typical = (server, figure) => median(server[load].map((run) => run[figure]));
    const best = Math.max(...servers.filter((s) => s.isPeer).map((s) => typical(s, 'rate')));
    console.log(`32 KiB JSON replies, ${connections}, median of ${ROUNDS} runs of wrk\n`);
    printTable(
      [
        'Server',
        'Requests/s',
        'Against the best peer',
        'Median ms',
        'p99 ms',
        'Bytes, with headers',
      ],
      servers.map((server) => [
        server.name,
        typical(server, 'rate').toFixed(0),
        `${(typical(server, 'rate') / best).toFixed(2)}x`,
        typical(server, 'p50').toFixed(2),
        typical(server, 'p99').toFixed(1),
        typical(server, 'bytes').toFixed(0),
      ]),
    );
  }
}

const PARTS = {
  replies: raceReplies,
  sizes: weighReplies,
  events: weighQuietReplies,
  cache: () => raceCached(['/script', '/script-as-string']),
  static: () => raceCached(['/script-file']),
  flood: raceFlood,
  live: timeLiveReplies,
};
const asked = process.argv.slice(2);
for (const part of asked)
  assert.ok(part in PARTS, `The parts are: ${Object.keys(PARTS).join(', ')}`);
printMachine();
for (const part of asked.length > 0 ? asked : Object.keys(PARTS)) await PARTS[part]();
