import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import express from 'express';
import * as tar from 'tar';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compress, decompress } from 'zstd-mt';
import { KiB, MiB, records, sample, text } from '../support/data.mjs';
import { expectBytes, run, scratchFolder } from '../support/harness.mjs';

const attempt = (name, ...args) => run(process.execPath, [`examples/${name}.mjs`, ...args]);

async function example(...args) {
  const result = await attempt(...args);
  expect(result.code, result.stderr).toBe(0);
  return result;
}

/** The number on each line of the form "label  123 bytes", by its label. */
const sizes = (output) =>
  Object.fromEntries(
    [...output.toString().matchAll(/^(.+?) +(\d+) bytes/gm)].map(([, label, n]) => [label, +n]),
  );

describe('round-trip', () => {
  test.each([0, 3 * MiB])('verifies a file of %i bytes', async (size) => {
    const file = scratchFolder()('input');
    fs.writeFileSync(file, text(size));
    const { stdout, stderr } = await example('round-trip', file);
    expect(stdout.toString()).toContain('verified: identical');
    expect(stderr).toMatch(/^compressing .* 100%/m);
    expect(stderr).toMatch(/^decompressing .* 100%/m);
  });

  test('names a missing file', async () => {
    const { code, stderr } = await attempt('round-trip', scratchFolder()('absent'));
    expect(code).toBe(1);
    expect(stderr).toMatch(/ENOENT.*absent/);
  });
});

describe('tar-directory', () => {
  test('packs a tree, but not the archive inside it', async () => {
    const at = scratchFolder();
    const files = { empty: '', 'deep/big': text(5 * MiB), 'deep/ü.jsonl': sample };
    fs.mkdirSync(at('@tree/deep'), { recursive: true });
    for (const [name, bytes] of Object.entries(files)) fs.writeFileSync(at('@tree', name), bytes);

    const archive = at('@tree/all.tar.zst');
    const { stdout, stderr } = await example('tar-directory', at('@tree'), archive);
    expect(String(stdout)).toMatch(/^4 entries.*\n +5.2 MB +"deep\/big"/);
    expect(stderr.match(/100%/g)).toHaveLength(1);

    fs.writeFileSync(at('all.tar'), await decompress(fs.readFileSync(archive)));
    fs.mkdirSync(at('out'));
    await tar.extract({ file: at('all.tar'), cwd: at('out') });
    expect(fs.readdirSync(at('out')).sort()).toEqual(['deep', 'empty']);
    for (const [name, bytes] of Object.entries(files)) {
      expectBytes(fs.readFileSync(at('out', name)), bytes);
    }
  });

  test('leaves an existing archive alone', async () => {
    const at = scratchFolder();
    fs.writeFileSync(at('kept'), 'kept');
    expect((await attempt('tar-directory', at(), at('kept'))).stderr).toContain('EEXIST');
    expect(fs.readFileSync(at('kept'), 'utf8')).toBe('kept');
  });

  test('gives its usage', async () => {
    const { code, stderr } = await attempt('tar-directory');
    expect(code).toBe(2);
    expect(stderr).toMatch(/^Usage: .* DIRECTORY ARCHIVE/);
  });
});

test('scan-json-lines counts the values of a field', async () => {
  const dump = scratchFolder()('dump.jsonl.zst');
  fs.writeFileSync(dump, await compress(sample));
  const north = records.filter((line) => JSON.parse(line).region === 'north').length;
  const output = (await example('scan-json-lines', dump, 'region')).stdout.toString();
  expect(output).toContain(`${records.length} records`);
  expect(output).toContain(` ${north}  "north"`);
});

test('small-records gains from both dictionaries', async () => {
  const size = sizes((await example('small-records')).stdout);
  expect(size['JSON, with a dictionary']).toBeLessThan(size['JSON, compressed'] / 2);
  expect(size['values, with a dictionary']).toBeLessThan(size['values, compressed'] / 2);
});

test('message-stream gains from one context', async () => {
  const size = sizes((await example('message-stream')).stdout);
  expect(size['one context']).toBeLessThan(size['each alone'] / 2);
});

describe('remote-range', () => {
  const content = text(4 * MiB);
  const makeArchive = () => compress(content, { seekable: true, frameSize: 64 * KiB });

  async function serve(handler) {
    const server = http.createServer(handler).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    return { server, url: `http://127.0.0.1:${server.address().port}/log.zst` };
  }

  test('fetches little more than the range', async () => {
    const [at, archive] = [scratchFolder(), await makeArchive()];
    fs.writeFileSync(at('log.zst'), archive);
    const { server, url } = await serve(express().use(express.static(at())));
    const sockets = [];
    server.on('connection', (socket) => sockets.push(socket));

    const { stdout } = await example('remote-range', url, '3000000', '100000');
    expectBytes(stdout, content.subarray(3_000_000, 3_100_000));
    const served = sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0);
    expect(served).toBeLessThan(archive.length / 5);
  });

  test('says so when the server ignores ranges', async () => {
    const archive = await makeArchive();
    const { url } = await serve((_, res) =>
      res.setHeader('content-length', archive.length).end(archive),
    );
    const { code, stderr } = await attempt('remote-range', url, '0', '10');
    expect(code).toBe(1);
    expect(stderr).toContain('Expected status 206, got 200');
  });
});
