// For the property tests: a server whose every request is put in the test's hands, with its client.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { setImmediate } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../support/harness.mjs';

export const closeOf = (emitter) => new Promise((resolve) => emitter.once('close', resolve));

/**
 * Gives the function that makes one request, on a connection of its own. It is a Unix socket, which
 * a client that stalls fills with a few hundred KiB, where TCP on loopback takes many MiB.
 */
export async function serveByHand(h2) {
  const socketPath = scratchFolder()('socket');
  const server = (h2 ? http2 : http).createServer();
  await once(server.listen(socketPath), 'listening');
  const connections = new Set();
  server.on('connection', (socket) => connections.add(socket));
  onTestFinished(() => {
    for (const socket of connections) socket.destroy();
    server.close();
  });

  /** `handle` is called with the server's side, in the tick in which that arrives. */
  return async function request(method, headers, handle) {
    const handled = new Promise((resolve) =>
      server.once('request', (req, res) => resolve({ result: handle(req, res) })),
    );
    const session = h2 && http2.connect('http://localhost', { path: socketPath });
    if (session) session.on('error', () => {});
    const agent = new http.Agent({ keepAlive: true });
    const out = session
      ? session.request({ ':method': method, ...headers })
      : http.request({ socketPath, method, headers, agent });
    const head = new Promise((resolve) => {
      out.on('error', () => {}).on('close', () => resolve(undefined));
      out.on('response', (reply) =>
        resolve(
          h2
            ? { status: reply[':status'], headers: reply, stream: out }
            : {
                status: reply.statusCode,
                headers: reply.headers,
                stream: reply.on('error', () => {}),
              },
        ),
      );
    });
    if (method === 'GET' || method === 'HEAD') out.end();
    else out.flushHeaders?.();
    const leave = () => (session || agent).destroy();
    return { out, head, leave, handled: (await handled).result };
  };
}

/** Lets all that is already under way on this thread come to pass. */
export async function turns(count = 3) {
  for (let i = 0; i < count; i++) await setImmediate();
}
