import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { compressFile, decompressFile, open } from 'zstd-mt';
import { sample } from '../support/data.mjs';
import { expectBytes, inChild, scratchFolder } from '../support/harness.mjs';

function folderWithFifos(...names) {
  const at = scratchFolder();
  fs.writeFileSync(at('in'), sample);
  execFileSync(
    'mkfifo',
    names.map((name) => at(name)),
  );
  return at;
}

it.each(['reader', 'writer'])(
  'a FIFO waits for its other end when the %s is first',
  async (first) => {
    const at = folderWithFifos('fifo');
    const ends = [
      () => decompressFile(at('fifo'), at('out')),
      () => compressFile(at('in'), at('fifo'), { overwrite: true }),
    ];
    if (first === 'writer') ends.reverse();
    await Promise.all([ends[0](), setTimeout(50).then(ends[1])]);
    expectBytes(fs.readFileSync(at('out')), sample);
  },
);

it('FIFOs that nobody opens hold up no other call, no abort and no exit', async () => {
  const at = folderWithFifos('source', 'target');
  const names = await inChild(
    async (zstd, _, folder) => {
      process.chdir(folder);
      const controller = new AbortController();
      const stalled = (signal) => [
        zstd.compressFile('source', 'never', { signal }),
        zstd.compressFile('in', 'target', { signal, overwrite: true }),
      ];
      const calls = [1, 2, 3, 4, 5].flatMap(() => stalled(controller.signal));
      stalled();
      await zstd.compressFile('in', 'out');
      controller.abort();
      const outcomes = await Promise.allSettled(calls);
      setImmediate(() => process.exit());
      return [...new Set(outcomes.map(({ reason }) => reason?.name))];
    },
    { argument: at(), env: { ZSTD_MT_THREADS: '2' } },
  );
  expect(names).toEqual(['AbortError']);
  expect(fs.readdirSync(at())).toEqual(['in', 'out', 'source', 'target']);
});

it('open reads and writes a FIFO, and can be aborted while the other end is missing', async () => {
  const at = folderWithFifos('fifo');
  const signal = AbortSignal.timeout(50);
  await expect(open(at('fifo'), 'w', { signal })).rejects.toMatchObject({ name: 'AbortError' });
  const quiet = await open(at('fifo'), 'r', { signal: AbortSignal.timeout(50) });
  await expect(quiet.read()).rejects.toMatchObject({ name: 'AbortError' });
  await quiet.close();

  const [reader, writer] = await Promise.all([open(at('fifo')), open(at('fifo'), 'w')]);
  const content = reader.read();
  await writer.write(sample);
  await writer.close();
  expectBytes(await content, sample);
  await reader.close();
});
