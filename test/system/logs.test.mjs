// Logs that are mended and archives that are salvaged, with the zstd command as the judge.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import readline from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, records, text } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, root, run, runOrFail, scratchFolder } from '../support/harness.mjs';

const theirs = async (input) => (await runOrFail('zstd', ['-dc'], { input })).stdout;

async function append(path, input, options) {
  const file = await zstd.open(path, 'a', options);
  await file.write(input);
  await file.close();
}

test.for([{}, { checksum: false }, { seekable: true, frameSize: 700 }, { pledgedSize: 1000 }])(
  'zstd reads a log written with %j that was cut at any byte, and appended to',
  async (options) => {
    const path = scratchFolder()('log.zst');
    const content = Buffer.concat([text(100), noise(200), Buffer.alloc(200), text(500, 2)]);
    const flushed = [{ size: 0, length: 0 }];
    const file = await zstd.open(path, 'a', options);
    for (const length of [100, 300, 500, 1000]) {
      await Promise.all([file.write(content.subarray(file.position, length)), file.flush()]);
      flushed.push({ size: fs.statSync(path).size, length });
    }
    await file.close();

    const log = fs.readFileSync(path);
    const [files, contents] = [[], []];
    for (let size = 0; size <= log.length; size++) {
      fs.writeFileSync(path, log.subarray(0, size));
      await append(path, '!', { ...options, pledgedSize: undefined });
      files.push(fs.readFileSync(path));
      const kept = zstd.decompressSync(files.at(-1)).length - 1;
      expect(kept).toBeGreaterThanOrEqual(flushed.findLast((it) => it.size <= size).length);
      contents.push(content.subarray(0, kept), Buffer.from('!'));
    }
    expectBytes(await theirs(Buffer.concat(files)), Buffer.concat(contents));
  },
);

test('a large file of the zstd command is mended, wherever it was cut', async () => {
  const at = scratchFolder();
  const content = Buffer.concat([text(3 * MiB), noise(MiB), text(MiB, 2)]);
  fs.writeFileSync(at('in'), content);
  const { stdout: whole } = await runOrFail('zstd', ['-c', at('in')]);
  for (const share of [0.1, 0.4, 0.7, 0.999]) {
    const cut = whole.subarray(0, Math.floor(share * whole.length));
    fs.writeFileSync(at('log'), cut);
    await append(at('log'), '!');
    const kept = (await theirs(fs.readFileSync(at('log')))).subarray(0, -1);
    expectBytes(kept, content.subarray(0, kept.length));
    const { stdout: before } = await run('zstd', ['-dc'], { input: cut });
    expect(kept.length).toBeGreaterThanOrEqual(before.length);
  }
});

/** Writes numbered lines for ever, and prints the number of each that has been flushed. */
async function writeForEver(path, name, options) {
  const log = await require('zstd-mt').open(path, 'a', options);
  for (let i = 0; ; i++) {
    const filler = require('node:crypto')
      .randomBytes(i % 7 ? 20 : 600_000)
      .toString('base64');
    await log.write(`<${name}:${i}:${filler}>\n`);
    await log.flush();
    require('node:fs').writeSync(1, `${i}\n`);
  }
}

test.for([{}, { seekable: true, frameSize: MiB }])(
  'writers with %j that race, and are killed, lose nothing that they had flushed',
  async (options) => {
    const path = scratchFolder()('log.zst');
    const promised = [];
    for (let round = 0; round < 6; round++) {
      const writers = ['a', 'b'].map((letter) => {
        const name = letter + round;
        const script = `(${writeForEver})(...${JSON.stringify([path, name, options])})
          .catch((error) => console.log(error.code))`;
        const child = spawn(process.execPath, ['-e', script], { cwd: root });
        const lines = readline.createInterface({ input: child.stdout });
        lines.on('line', (line) => /^\d/.test(line) && promised.push(`<${name}:${line}:`));
        return { child, first: once(lines, 'line'), ended: once(child, 'close') };
      });
      const said = await Promise.all(writers.map(({ first }) => first));
      await sleep(7 * round);
      for (const { child } of writers) child.kill('SIGKILL');
      await Promise.all(writers.map(({ ended }) => ended));
      expect(said.flat().sort()).toEqual(['0', 'ZSTD_STATE']);
    }
    await append(path, 'end', options);
    const content = String(await theirs(fs.readFileSync(path)));
    const whole = new Set(content.match(/<\w+:\d+:(?=[^<>]*>\n)/g));
    expect(promised.filter((start) => !whole.has(start))).toEqual([]);
    expect(content.endsWith('end')).toBe(true);
  },
);

test('fuzz: salvage gives every frame that damage has not touched', async () => {
  const at = scratchFolder();
  const parts = [text(300 * KiB), records[0], noise(200 * KiB), text(9 * KiB, 2), records[1]];
  const frames = [];
  for (const input of parts) frames.push((await runOrFail('zstd', ['-c'], { input })).stdout);
  const harm = fc.record({
    index: fc.nat(parts.length - 1),
    place: fc.oneof(fc.nat(16), fc.nat()),
    length: fc.integer({ min: 1, max: 5000 }),
    kind: fc.constantFrom('zeros', 'noise', 'lost', 'added', 'cut'),
  });
  const property = fc.asyncProperty(fc.array(harm, { maxLength: 2 }), async (harms) => {
    const damaged = [...frames];
    for (const { index, place, length, kind } of harms) {
      const it = damaged[index];
      const start = place % (it.length || 1);
      const end = { added: start, cut: it.length }[kind] ?? Math.min(start + length, it.length);
      const filler = {
        zeros: Buffer.alloc(end - start),
        noise: noise(end - start),
        added: noise(length),
      };
      damaged[index] = Buffer.concat([
        it.subarray(0, start),
        filler[kind] ?? Buffer.alloc(0),
        it.subarray(end),
      ]);
    }
    fs.writeFileSync(at('in'), Buffer.concat(damaged));
    const { gaps } = await zstd.salvageFile(at('in'), at('out'), { overwrite: true });
    const output = fs.readFileSync(at('out'));
    let from = 0;
    for (const [index, part] of parts.entries()) {
      if (damaged[index] !== frames[index]) continue;
      from = output.indexOf(part, from);
      expect(from, `frame ${index}`).toBeGreaterThanOrEqual(0);
    }
    if (gaps.length === 0) expectBytes(output, await theirs(Buffer.concat(damaged)));
  });
  await fc.assert(property, fuzzOptions(100));
});
