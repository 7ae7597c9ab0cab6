// Runs the recipes of docs/http.md as they are printed, but for their addresses and folders.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { expectBytes, root, runOrFail, scratchFolder } from '../support/harness.mjs';
import { connect, decoded, page, ZSTD } from '../http/support.mjs';

const manual = fs.readFileSync(path.join(root, 'docs/http.md'), 'utf8');

function recipe(heading, replacements) {
  let [, code] = /```js\n([^]*?)```/.exec(manual.split(`# ${heading}\n`)[1]);
  for (const [printed, ours] of Object.entries(replacements)) {
    expect(code).toContain(printed);
    code = code.replace(printed, () => ours);
  }
  return ['--input-type=module', '-e', code];
}

/** Gives a function that sends a request to the recipe's server. */
async function serve(heading, replacements) {
  const listen = "listen(0, '127.0.0.1', () => console.log(server.address().port + ''))";
  const args = recipe(heading, { ...replacements, 'listen(3000)': listen });
  const child = spawn(process.execPath, args, { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill());
  const port = Number(`${(await once(child.stdout, 'data'))[0]}`);
  return async (path, headers, body) => {
    const options = { host: '127.0.0.1', port, path, headers, method: body ? 'POST' : 'GET' };
    const [stream] = await once(http.request(options).end(body), 'response');
    return { status: stream.statusCode, headers: stream.headers, stream };
  };
}

test('Koa', async () => {
  const ask = await serve('Koa');
  const headers = { ...ZSTD, 'content-encoding': 'zstd' };
  const upload = compressSync(JSON.stringify(`${page}`));
  const reply = await ask('/', headers, upload);
  expect(reply.headers['content-encoding']).toBe('zstd');
  expect(JSON.parse(await buffer(decoded(reply)))).toEqual({ received: `${page}` });
  expect((await ask('/', headers, upload.subarray(1))).status).toBe(400);
});

test('precompressed files', async () => {
  const at = scratchFolder();
  for (const name of ['app.js', 'other.js']) fs.writeFileSync(at(name), page);
  await runOrFail(process.execPath, ['dist/cli/main.js', '-19', at('app.js')]);
  const ask = await serve('Precompressed files', { "'public'": JSON.stringify(at()) });

  const { headers, stream } = await ask('/app.js', {
    'accept-encoding': 'gzip, deflate, br, zstd',
  });
  expect(headers).toMatchObject({
    'content-encoding': 'zstd',
    'content-type': expect.stringContaining('javascript'),
    vary: 'Accept-Encoding',
  });
  expectBytes(await buffer(stream), fs.readFileSync(at('app.js.zst')));
  for (const [file, coding] of [
    ['/app.js', 'gzip'],
    ['/other.js', 'zstd'],
  ]) {
    const reply = await ask(file, { 'accept-encoding': coding });
    expect(reply.headers['content-encoding']).toBe(coding);
    expectBytes(await buffer(decoded(reply)), page);
  }
});

test.each([
  [200, compressSync('orders'), 'orders\n'],
  [304, undefined, '\n'],
])('the client, given a %d', async (status, body, printed) => {
  const { origin } = await connect(
    http.createServer((_req, res) =>
      res.writeHead(status, { 'content-encoding': 'zstd' }).end(body),
    ),
  );
  const args = recipe('A client on Node 20', {
    'node:https': 'node:http',
    'https://example.com': origin,
  });
  expect(`${(await runOrFail(process.execPath, args)).stdout}`).toBe(printed);
});
