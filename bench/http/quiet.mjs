// What a reply holds while it is open and has nothing to say, and what it has sent by then.
import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { printTable } from '../support/measure.mjs';
import { contenders } from './contenders.mjs';
import { DECODERS, start } from './load.mjs';
import { events } from './replies.mjs';

const STREAMS = 1000;
/** Each is sent this much first: more than an event stream's window, so that all of that is in use. */
const STREAM_BYTES = 96 * 1024;
const RECORDS_PER_EVENT = 40;

async function weigh(name, path) {
  const server = await start(name);
  const before = await server.ask('memory');
  let [sent, received, first, onWire] = ['', 0, '', 0];
  for (let i = 0; i < STREAMS; i++) {
    const reply = (await server.open(path)).on('data', (chunk) => (onWire += chunk.length));
    const content = server.coding ? reply.pipe(DECODERS[server.coding]()) : reply;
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
  await setTimeout(1000);
  const after = await server.ask('memory');
  await server.stop();
  return [(after - before) / 1024, onWire].map((total) => (total / STREAMS).toFixed(0));
}

export async function weighQuietReplies() {
  const rows = [];
  for (const [name, { streams, isPeer }] of Object.entries(contenders)) {
    if (!streams) continue;
    // A peer treats both types alike.
    const other = isPeer ? ['', ''] : await weigh(name, '/lines');
    rows.push([name, ...(await weigh(name, '/events')), ...other]);
  }
  console.log(`${STREAMS} open replies, each sent ${STREAM_BYTES / 1024} KiB and then quiet\n`);
  printTable(
    ['Server', 'Resident KiB an event stream', 'Bytes sent', 'KiB a live reply', 'Bytes sent'],
    rows,
  );
}
