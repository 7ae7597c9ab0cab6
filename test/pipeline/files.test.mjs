import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { runFileJob } from '../../dist/fs/file-job.js';
import { MiB, text } from '../support/data.mjs';
import { expectBytes, inChild, scratchFolder } from '../support/harness.mjs';

const content = Buffer.alloc(24 * MiB, text(3 * MiB));

it.each([
  ['compressFile', () => content, () => zstd.compressSync(content)],
  ['decompressFile', () => zstd.compressSync(content, { frameSize: 5 * MiB }), () => content],
])('%s moves all its bytes while the event loop is blocked', async (name, from, to) => {
  const at = scratchFolder();
  const expected = to();
  fs.writeFileSync(at('source'), from());
  const cell = new Int32Array(new SharedArrayBuffer(4));
  let written;
  // The first report comes as the job begins, and this one does not return until the file is whole.
  function onProgress() {
    if (written !== undefined) return;
    const temporary = fs.readdirSync(at()).find((entry) => entry !== 'source');
    for (let tries = 0; tries < 5000 && written !== expected.length; tries++) {
      Atomics.wait(cell, 0, 0, 10);
      written = fs.statSync(path.join(at(), temporary)).size;
    }
  }
  await zstd[name](at('source'), at('target'), { onProgress });
  expect(written).toBe(expected.length);
  expectBytes(fs.readFileSync(at('target')), expected);
});

it("goes through node:fs where a descriptor is not the system's own", async () => {
  const at = scratchFolder();
  fs.writeFileSync(at('source'), content.subarray(0, 3 * MiB));
  const calls = await inChild(
    async (zstd, _data, folder) => {
      // As a virtual file system would, whose numbers may be those of other, real files.
      const fs = require('node:fs');
      const { fstatSync } = fs;
      fs.fstatSync = (...args) => Object.assign(fstatSync(...args), { ino: 1 });
      const calls = { read: 0, write: 0 };
      for (const name of Object.keys(calls)) {
        const real = fs[name];
        fs[name] = (...args) => (calls[name]++, real(...args));
      }
      await zstd.compressFile(`${folder}/source`, `${folder}/packed`);
      await zstd.decompressFile(`${folder}/packed`, `${folder}/back`);
      return calls;
    },
    { argument: at() },
  );
  expect(Math.min(calls.read, calls.write)).toBeGreaterThan(2);
  expectBytes(fs.readFileSync(at('back')), content.subarray(0, 3 * MiB));
});

it("gives Node's own kind of error for a failed read or write", async () => {
  const at = scratchFolder();
  fs.writeFileSync(at('source'), 'some bytes');
  await expect(
    zstd.compressFile(at('source'), '/dev/full', { overwrite: true }),
  ).rejects.toMatchObject({
    code: 'ENOSPC',
    errno: -28,
    syscall: 'write',
  });
  await expect(zstd.compressFile(at(), at('target'))).rejects.toMatchObject({
    code: 'EISDIR',
    syscall: 'read',
  });
});

it('hands over each answer from a pipe without waiting for the next', async () => {
  const fifo = scratchFolder()('fifo');
  execFileSync('mkfifo', [fifo]);
  const fd = fs.openSync(fifo, 'r+');
  const controller = new AbortController();
  let arrived;
  const job = runFileJob(
    { kind: 'copy' },
    { fd },
    async (bytes) => arrived(String(bytes)),
    controller.signal,
  );
  for (let i = 0; i < 50; i++) {
    const answer = new Promise((resolve) => (arrived = resolve));
    fs.writeSync(fd, `message ${i}`);
    expect(await answer).toBe(`message ${i}`);
  }
  controller.abort();
  await expect(job).rejects.toMatchObject({ name: 'AbortError' });
  fs.closeSync(fd);
});
