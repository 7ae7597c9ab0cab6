// A real Next.js app that has installed the package, built and run as the manual says.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { installOnce } from '../../scripts/support/install-once.mjs';
import { decoded, ZSTD } from '../http/support.mjs';
import { root, runOrFail, scratchFolder } from '../support/harness.mjs';
import { install, packAsBuilt, sharedFolder, succeed } from './support/installs.mjs';

const at = sharedFolder();
const project = at('project');
const env = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };
const manual = (name) => fs.readFileSync(path.join(root, 'docs', name), 'utf8');
const LINES = 'a line of text\n'.repeat(500);

function appFiles() {
  const [, setting] = /\| Next\.js +\| `(.+?)`/.exec(manual('installing.md'));
  const [, server] = /```js\n([^]*?)```/.exec(manual('http.md').split('# Next.js\n')[1]);
  const listen = "listen(0, '127.0.0.1', () => console.log('127.0.0.1:' + server.address().port))";
  const route = (imports, body) => `${imports}
    export const dynamic = 'force-dynamic';
    export const GET = async () => new Response(${body}, { headers: { 'content-type': 'text/plain' } });`;
  return {
    'next.config.js': `module.exports = { output: 'standalone', compress: false, ${setting} };`,
    'server.mjs': server.replace('listen(3000)', listen),
    'app/layout.js':
      'export default function Layout({ children }) { return <html><body>{children}</body></html>; }',
    'app/page.js': `export default function Page() { return <pre>{${JSON.stringify(LINES)}}</pre>; }`,
    'app/text/route.js': route('', JSON.stringify(LINES)),
    'app/packed/route.js': route(
      "import { compress } from 'zstd-mt';",
      `await compress(${JSON.stringify(LINES)})`,
    ),
  };
}

beforeAll(async () => {
  await install(project, ['--ignore-scripts', await packAsBuilt(at('copy'))]);
  // Turbopack follows no link out of the project.
  const packages = installOnce(path.join(import.meta.dirname, 'next'));
  await succeed(project, ['cp', '-R', `${packages}/.`, 'node_modules']);
  for (const [name, code] of Object.entries(appFiles())) {
    fs.mkdirSync(path.dirname(path.join(project, name)), { recursive: true });
    fs.writeFileSync(path.join(project, name), code);
  }
  const build = [process.execPath, 'node_modules/next/dist/bin/next', 'build', '--turbopack'];
  await succeed(project, build, env);
});

async function freePort() {
  const probe = http.createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Runs a server until the test ends, and gives the function that asks it for a path. */
async function serve(cwd, script, more) {
  const options = {
    cwd,
    env: { ...process.env, ...env, ...more },
    stdio: ['ignore', 'pipe', 'inherit'],
  };
  const child = spawn(process.execPath, [script], options);
  onTestFinished(() => child.kill('SIGKILL'));
  const address = await new Promise((resolve, reject) => {
    let printed = '';
    child.on('exit', () => reject(new Error(`The server ended:\n${printed}`)));
    child.stdout.on('data', (chunk) => {
      const found = /(127\.0\.0\.1:\d+)\D/.exec((printed += chunk));
      if (found) resolve(found[1]);
    });
  });
  return async (target, headers) => {
    const [stream] = await once(http.get(`http://${address}${target}`, { headers }), 'response');
    return { status: stream.statusCode, headers: stream.headers, stream };
  };
}

test('a standalone build takes the addon along, and none of its source', async () => {
  const deployed = scratchFolder()('app');
  await succeed(project, ['cp', '-R', '.next/standalone', deployed]);
  const names = fs.readdirSync(path.join(deployed, 'node_modules/zstd-mt'), { recursive: true });
  expect(names.filter((name) => /\.(c|cc|h)$/.test(name))).toEqual([]);

  const ask = await serve(deployed, 'server.js', { HOSTNAME: '127.0.0.1', PORT: await freePort() });
  const { status, stream } = await ask('/packed');
  expect(status).toBe(200);
  const file = scratchFolder()('reply.zst');
  fs.writeFileSync(file, await buffer(stream));
  expect(`${(await runOrFail('zstd', ['-dc', file])).stdout}`).toBe(LINES);
});

test("the manual's custom server compresses pages and route handlers", async () => {
  const ask = await serve(project, 'server.mjs');
  for (const target of ['/', '/text']) {
    const reply = await ask(target, ZSTD);
    expect([reply.status, reply.headers['content-encoding']]).toEqual([200, 'zstd']);
    expect(`${await buffer(decoded(reply))}`).toContain(LINES);
  }
});
