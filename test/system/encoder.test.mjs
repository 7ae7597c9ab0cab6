// sanitizers.test.mjs runs the same properties under each sanitizer, and the fuzzer.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { linkWithEngine } from '../../scripts/support/link-engine.mjs';
import { KiB, MiB, noise, text } from '../support/data.mjs';
import { expectBytes, inChild, root, runOrFail } from '../support/harness.mjs';
import { runOnArm64 } from '../support/native-build.mjs';

let program;
beforeAll(() => {
  program = linkWithEngine(path.join(root, 'test/native/encoder_properties.cc'));
});

const outputOf = async (command, args) => String((await runOrFail(command, args)).stdout);
const hasAvx2 = /\bavx2\b/.test(fs.readFileSync('/proc/cpuinfo', 'utf8'));

it(
  'writes the same bytes with AVX2, with NEON and in plain C++',
  { timeout: 900_000 },
  async () => {
    const args = ['3', '60'];
    const [loops, digest] = (await outputOf(program, args)).split(' ');
    expect(loops).toBe(hasAvx2 ? 'avx2' : 'plain');
    const onOldX64 = await outputOf('qemu-x86_64', ['-cpu', 'Nehalem', program, ...args]);
    expect(onOldX64).toBe(`plain ${digest}`);
    expect(await runOnArm64('encoder_properties', args)).toBe(`neon ${digest}`);
  },
);

it.each([
  ['many seeded frames, and past the wrap of its entries', ['4', '1000', 'long']],
  ['a stream of over 4 GiB', ['5', '0', 'huge']],
])('is decoded by libzstd through %s', async (_, args) => {
  expect(await outputOf(program, args)).toMatch(/^\w+ \w{16}\n$/);
});

it('is read by the zstd command at every level', async () => {
  const input = Buffer.concat([text(MiB), noise(200 * KiB), Buffer.alloc(300 * KiB), text(99, 2)]);
  for (let level = 3; level <= 19; level++) {
    const frame = await zstd.compress(input, level);
    expectBytes((await runOrFail('zstd', ['-dc'], { input: frame })).stdout, input);
  }
});

it.each([3, 19])(
  'holds under 128 KiB for a stream that has flushed a little at level %i',
  async (level) => {
    async function added(zstd, { sample }, level) {
      const open = async () => {
        const stream = zstd.createCompressStream({ level }).resume();
        stream.write(sample.subarray(0, 200));
        await new Promise((resolve) => stream.flush(resolve));
        return stream;
      };
      const streams = [await open()];
      const before = process.memoryUsage.rss();
      while (streams.length <= 400) streams.push(await open());
      return (process.memoryUsage.rss() - before) / 400;
    }
    expect(await inChild(added, { argument: level })).toBeLessThan(128 * KiB);
  },
);
