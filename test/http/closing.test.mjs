// A connection that is closed right after `end` still carries the reply, as it does a plain one.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { compression } from 'zstd-mt/http';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import { closeOf, serveByHand } from './sequences.mjs';
import { decoded, serveNode, TEXT, ZSTD } from './support.mjs';

const BODIES = [text(5000), text(70 * KiB)];
const FORMS = {
  whole: (res, body) => res.end(body),
  streamed: (res, body) => (res.write(body.subarray(0, 100)), res.end(body.subarray(100))),
};
const CLOSINGS = {
  'res.destroy': (res) => res.destroy(),
  'res.destroy with an error': (res) => res.destroy(new Error('over')),
  'socket.destroy': (res) => res.socket.destroy(),
  'socket.end': (res) => res.socket.end(),
};
const ACCEPTED = ['zstd', 'gzip', 'zstd, identity;q=0'];

/** Asks for each body in each way, and expects all of it, and then that the server closes. */
async function expectReplies(handle, { closesSide = false } = {}) {
  const { origin } = await serveNode(compression(), (req, res) =>
    handle(res.writeHead(200, TEXT), BODIES[req.headers.body]),
  );
  for (const accepted of ACCEPTED) {
    for (const [body, content] of BODIES.entries()) {
      const headers = { 'accept-encoding': accepted, connection: 'keep-alive', body };
      const req = http.get(origin, { headers, agent: new http.Agent({ keepAlive: true }) });
      const [socket] = await once(req, 'socket');
      const closed = closeOf(socket);
      if (closesSide) req.once('finish', () => socket.end());
      const [res] = await once(req, 'response');
      const stream = Readable.from([await buffer(res)]);
      expectBytes(await buffer(decoded({ headers: res.headers, stream })), content);
      if (accepted.includes('q=0')) expect(res.headers['content-encoding']).toBe('zstd');
      await closed;
    }
  }
}

describe.each(Object.entries(FORMS))('a %s body', (_form, send) => {
  test.each(Object.entries(CLOSINGS))('arrives in spite of %s', (_name, close) =>
    expectReplies((res, body) => (send(res, body), close(res))),
  );

  test('reaches a client that has closed its side', () =>
    expectReplies(send, { closesSide: true }));

  test('arrives over HTTP/2 in spite of res.destroy', async () => {
    const handler = (_req, res) => (send(res.writeHead(200, TEXT), BODIES[0]), res.destroy());
    const client = await serveNode(compression(), handler, { h2: true });
    const { headers, stream } = await client.open('/', ZSTD);
    const chunks = [];
    await closeOf(stream.on('data', (chunk) => chunks.push(chunk)));
    expectBytes(await buffer(decoded({ headers, stream: Readable.from(chunks) })), BODIES[0]);
  });
});

test('a client that reads nothing cannot keep a reply from being destroyed', async () => {
  const encode = compression({ level: 1 });
  const request = await serveByHand(false);
  const { handled: res } = await request('GET', ZSTD, (req, res) => {
    encode(req, res, () => FORMS.streamed(res.writeHead(200, TEXT), noise(3 * MiB)));
    return res;
  });
  const { socket } = res;
  await closeOf(res.destroy());
  expect(socket.destroyed).toBe(true);
});

test('socket.end waits for a slow client, however long', async () => {
  const body = Buffer.from(noise(12 * MiB).toString('hex'));
  const { origin } = await serveNode(compression({ level: 1 }), (_req, res) => {
    FORMS.streamed(res.writeHead(200, TEXT), body);
    res.socket.end();
  });
  const [res] = await once(http.get(origin, { headers: ZSTD }), 'response');
  await setTimeout(1300);
  expectBytes(await buffer(decoded({ headers: res.headers, stream: res })), body);
});

test.each(['a reply that is open', 'one that has ended, and one that is open'])(
  'a pipelined reply behind %s does not hide that the client has left',
  async (before) => {
    const paths = before.includes('ended') ? ['/ended', '/open', '/last'] : ['/open', '/last'];
    let served;
    const { origin } = await serveNode(compression(), (req, res) => {
      served = req.socket;
      const body = req.url === '/last' ? noise(MiB) : BODIES[0];
      if (req.url !== '/open') FORMS.streamed(res.writeHead(200, TEXT), body);
    });
    const { hostname, port } = new URL(origin);
    const client = net.connect(port, hostname).resume();
    const ask = (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\nAccept-Encoding: zstd\r\n\r\n`;
    await closeOf(client.end(paths.map(ask).join('')));
    expect(served.writable).toBe(false);
  },
);
