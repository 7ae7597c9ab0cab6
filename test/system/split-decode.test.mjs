// sanitizers.test.mjs runs the same properties under each sanitizer, and the fuzzer.
import fs from 'node:fs';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { frame, rawBlock, rleBlock } from '../support/frames.mjs';
import { expectBytes, runOrFail, scratchFolder, through } from '../support/harness.mjs';
import { runOnArm64 } from '../support/native-build.mjs';

it('holds its properties on arm64, under qemu', { timeout: 900_000 }, async () => {
  const stdout = await runOnArm64('split_properties', ['3', '160', '3']);
  expect(stdout).toBe('passed on: portable\n');
});

const content = Buffer.concat([text(5 * MiB), noise(MiB), Buffer.alloc(MiB), text(5 * MiB)]);

it.each(['--fast=3', '-3', '-12', '--long=24', '--zstd=wlog=15'])(
  'reads what `zstd %s` writes, with and without a stated size',
  async (flag) => {
    const at = scratchFolder();
    fs.writeFileSync(at('content'), content);
    for (const more of [[], ['--no-content-size']]) {
      const { stdout } = await runOrFail('zstd', ['-c', flag, ...more, at('content')]);
      expectBytes(zstd.decompressSync(stdout), content);
      expectBytes(await zstd.decompress(stdout), content);
      expectBytes(await through(zstd.createDecompressStream(), [stdout]), content);
    }
  },
);

/** A block of one match of 34 bytes, from `offset` back, which is at least 2 ** 31 - 3. */
function farMatch(offset) {
  const bits = Buffer.alloc(4);
  bits.writeUInt32LE(offset + 3); // its highest bit serves as the mark that ends the stream
  // No literals, and one sequence whose three codes have one symbol each.
  const block = rawBlock(Buffer.concat([Buffer.of(0, 1, 0x54, 0, 31, 31), bits]));
  block[0] |= 4;
  return block;
}

it('copies from the far end of a 2 GiB window, after going round it', async () => {
  const zeros = (size) => Buffer.alloc((4 * size) / (128 * KiB), rleBlock(128 * KiB, false));
  const marked = noise(128 * KiB);
  const blocks = [zeros(MiB), rawBlock(marked, false), zeros(2 ** 31 - marked.length)];
  const stream = zstd.createDecompressStream({ maxWindowLog: 31 });
  stream.end(frame([...blocks, farMatch(2 ** 31)], { windowLog: 31 }));
  let [size, tail] = [0, Buffer.alloc(0)];
  for await (const chunk of stream) {
    size += chunk.length;
    tail = Buffer.concat([tail, chunk.subarray(-34)]).subarray(-34);
  }
  expect(size).toBe(MiB + 2 ** 31 + 34);
  expectBytes(tail, marked.subarray(0, 34));
});
