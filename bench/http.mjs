// Usage: npm run bench -- http [replies | events | cache | static | flood | live]
// Needs wrk, and about 2,100 file descriptors.
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { raceCached, raceFlood } from './http/cache.mjs';
import { contenders } from './http/contenders.mjs';
import { timeLiveReplies } from './http/live.mjs';
import { CONNECTIONS, start, wrk } from './http/load.mjs';
import { events, replies } from './http/replies.mjs';
import { median, printMachine, printTable } from './support/measure.mjs';

const ROUNDS = 3;
const SECONDS = 2;
const STREAMS = 2000;
/** Each stream is sent this much first: more than its window, so that all of that is in use. */
const STREAM_BYTES = 128 * 1024;
const RECORDS_PER_EVENT = 40;

async function raceReplies() {
  const names = Object.keys(contenders).filter((name) => !contenders[name].caches);
  const servers = await Promise.all(names.map(start));
  for (const server of servers) {
    for (const reply of replies) assert.ok(reply.equals(await buffer(await server.get('/'))));
    await wrk(server, 1);
    server.runs = [];
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const server of servers) server.runs.push(await wrk(server, SECONDS));
  }
  await Promise.all(servers.map((server) => server.stop()));

  const typical = (server, figure) => median(server.runs.map((run) => run[figure]));
  const best = Math.max(...servers.filter((s) => s.isPeer).map((s) => typical(s, 'rate')));
  console.log(`32 KiB JSON replies, ${CONNECTIONS} connections, median of ${ROUNDS} runs of wrk\n`);
  printTable(
    ['Server', 'Requests/s', 'Against the best peer', 'p99 ms', 'Bytes a reply, with headers'],
    servers.map((server) => [
      server.name,
      typical(server, 'rate').toFixed(0),
      `${(typical(server, 'rate') / best).toFixed(2)}x`,
      typical(server, 'p99').toFixed(1),
      typical(server, 'bytes').toFixed(0),
    ]),
  );
}

async function memoryPerStream(name) {
  const server = await start(name);
  const before = await server.ask('memory');
  let [sent, received, first] = ['', 0, ''];
  for (let i = 0; i < STREAMS; i++) {
    const content = await server.get('/events');
    content.on('data', (chunk) => (received += chunk.length));
    if (i === 0) content.on('data', (chunk) => (first += chunk.toString('latin1')));
  }
  for (let at = 0; sent.length < STREAM_BYTES; at = (at + RECORDS_PER_EVENT) % events.length) {
    const event = await server.ask('broadcast', [at, at + RECORDS_PER_EVENT]);
    sent += Buffer.from(event).toString('latin1');
    for (let waited = 0; received < STREAMS * sent.length; waited++) {
      assert.ok(waited < 4000, 'An event did not reach every client');
      await setTimeout(5);
    }
  }
  assert.equal(first, sent);
  const after = await server.ask('memory');
  await server.stop();
  return (after - before) / STREAMS;
}

async function weighEventStreams() {
  const rows = [];
  for (const [name, { streams }] of Object.entries(contenders)) {
    if (streams) rows.push([name, ((await memoryPerStream(name)) / 1024).toFixed(0)]);
  }
  console.log(`${STREAMS} open event streams, each sent ${STREAM_BYTES / 1024} KiB so far\n`);
  printTable(['Server', 'KiB of resident memory a stream'], rows);
}

const PARTS = {
  replies: raceReplies,
  events: weighEventStreams,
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
