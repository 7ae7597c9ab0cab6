// One contender's server, in a process of its own. It takes its orders from the parent.
import fs from 'node:fs';
import http from 'node:http';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { contenders } from './contenders.mjs';
import { events, numbered, replies, script, SCRIPT_RANGE, scriptFile } from './replies.mjs';

const middleware = contenders[process.argv[2]].create();
const listeners = [];
let served = 0;

const scriptText = script.toString();
const typed = (res, type) => res.setHeader('Content-Type', type);
const nextReply = () => replies[served++ % replies.length];

function keepOpen(res, type) {
  typed(res, type).flushHeaders();
  listeners.push(res);
}

const routes = {
  '/': (res) => typed(res, 'application/json').end(nextReply()),
  '/events': (res) => keepOpen(res, 'text/event-stream'),
  '/lines': (res) => keepOpen(res, 'text/plain'),
  '/script': (res) => typed(res, 'text/javascript').end(script),
  '/script-as-string': (res) => typed(res, 'text/javascript').end(scriptText),
  /** As a static-file library sends it. */
  '/script-file'(res) {
    typed(res, 'text/javascript').setHeader('Content-Length', script.length);
    const file = fs.createReadStream(scriptFile, SCRIPT_RANGE);
    file.pipe(res.on('close', () => file.destroy()));
  },
  '/distinct-scripts': (res) => typed(res, 'text/javascript').end(numbered(script, served++)),
  '/distinct-json': (res) => typed(res, 'application/json').end(numbered(nextReply(), served)),
};

const orders = {
  async memory() {
    await setTimeout(200);
    globalThis.gc();
    return process.memoryUsage.rss();
  },
  /** Sends every listener the records from `start` to `end`, as one event. */
  async broadcast([start, end]) {
    const event = `data: [${events.slice(start, end).join()}]\n\n`;
    for (const [i, res] of listeners.entries()) {
      res.write(event);
      res.flush?.();
      if (i % 50 === 0) await setImmediate();
    }
    return event;
  },
};

const server = http.createServer((req, res) => middleware(req, res, () => routes[req.url](res)));
server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }, () =>
  process.send(server.address().port),
);
process.on('message', async ([order, argument]) => process.send(await orders[order](argument)));
process.on('disconnect', () => process.exit());
