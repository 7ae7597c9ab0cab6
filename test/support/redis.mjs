import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import os from 'node:os';

/** A loopback port on which nothing listens. */
export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves once `child` has printed `text`. Gives the function that kills it. */
export async function started(child, text) {
  const closed = new Promise((resolve) => child.on('close', resolve));
  await new Promise((resolve, reject) => {
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk).includes(text) && resolve());
    child.on('error', reject);
    closed.then(() => reject(new Error(`${child.spawnfile} ended early: ${output}`)));
  });
  return (signal = 'SIGKILL') => (child.kill(signal), closed);
}

/** Starts a redis-server on loopback that saves nothing. Gives `{ url, port, stop }`. */
export async function startRedis({ password, port, more = [] } = {}) {
  port ??= await freePort();
  const args = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', os.tmpdir()];
  args.push(...more);
  if (password) args.push('--requirepass', password);
  const child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const stop = await started(child, 'Ready to accept connections');
  const login = password ? `:${encodeURIComponent(password)}@` : '';
  return { url: `redis://${login}127.0.0.1:${port}`, port, stop };
}

/** Starts a worker process with one thread. Gives the function that kills it; SIGTERM closes it. */
export function spawnWorker(options) {
  const script = `
    const worker = require('zstd-mt/cluster').startWorker(JSON.parse(process.argv[1]));
    process.once('SIGTERM', worker.close);
    worker.then(() => console.log('ready'));`;
  const child = spawn(process.execPath, ['--no-warnings', '-e', script, JSON.stringify(options)], {
    cwd: import.meta.dirname,
    env: { ...process.env, ZSTD_MT_THREADS: '1' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return started(child, 'ready');
}
