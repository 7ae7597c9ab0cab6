import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { records, sample } from '../support/data.mjs';
import { frame, rawBlock, rleBlock } from '../support/frames.mjs';
import { runOrFail, scratchFolder } from '../support/harness.mjs';
import { checkoutWith, cmakeBuild } from '../support/native-build.mjs';

async function outputOf(...call) {
  const { stdout, stderr } = await runOrFail(...call);
  return `${stdout}${stderr}`;
}

const timeout = 900_000;

it('the suite passes under AddressSanitizer and UBSan', { timeout: 2 * timeout }, async () => {
  const build = await cmakeBuild('asan', { ZMT_SANITIZE: 'address,undefined' }, ['zstd_mt']);
  const addon = (await outputOf('find', [build, '-name', 'zstd_mt.node'])).trim();
  expect(await outputOf('nm', ['-D', addon])).toMatch(/__asan_report[^]*__ubsan_handle/);
  const arch = (await outputOf('uname', ['-m'])).trim();
  const runtime = await outputOf('clang', [`-print-file-name=libclang_rt.asan-${arch}.so`]);
  const env = {
    ...process.env,
    // The second, because the first looks for C++'s runtime as it loads.
    LD_PRELOAD: `${runtime.trim()} libstdc++.so.6`,
    // Node itself leaks at exit. Leaks are for the stress below.
    // A smaller quarantine spares page faults, which are most of this test's time.
    ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=32',
  };
  const args = ['run', '--project', 'unit', '--testTimeout', '300000'];
  const cwd = checkoutWith(addon, scratchFolder()());
  // These run the TypeScript compiler and npm, not the addon.
  for (const name of ['docs', 'exports', 'fetch'])
    fs.rmSync(path.join(cwd, `test/package/${name}.test.mjs`));
  const output = await outputOf(process.execPath, ['node_modules/vitest/vitest.mjs', ...args], {
    cwd,
    env,
  });
  expect(output).not.toMatch(/Sanitizer|runtime error/);
});

it('the scheduler lets short tasks overtake, and select sees a FIFO end', { timeout }, async () => {
  const build = await cmakeBuild('tsan', { ZMT_SANITIZE: 'thread' }, ['scheduling']);
  const command = [path.join(build, 'scheduling'), scratchFolder()()];
  expect(await outputOf('setarch', ['-R', ...command])).toBe('scheduling passed\n');
});

it('a concurrent stress passes under ThreadSanitizer', { timeout }, async () => {
  const build = await cmakeBuild('tsan', { ZMT_SANITIZE: 'thread' }, ['stress']);
  // Older runtimes cannot place their shadow memory under the address randomization of new kernels.
  expect(await outputOf('setarch', ['-R', path.join(build, 'stress'), '4'])).toBe(
    'stress passed\n',
  );
});

it(
  'the split decoder passes under ThreadSanitizer, with more threads than cores',
  { timeout },
  async () => {
    const build = await cmakeBuild('tsan', { ZMT_SANITIZE: 'thread' }, ['split_properties']);
    const cores = String(4 * availableParallelism());
    const command = [path.join(build, 'split_properties'), '2', '160', cores];
    expect(await outputOf('setarch', ['-R', ...command])).toMatch(/^passed on: portable.*\n$/);
  },
);

it('the jobs of our encoder pass under ThreadSanitizer', { timeout }, async () => {
  const build = await cmakeBuild('tsan', { ZMT_SANITIZE: 'thread' }, ['encoder_properties']);
  const command = [path.join(build, 'encoder_properties'), '2', '40'];
  expect(await outputOf('setarch', ['-R', ...command])).toMatch(/^\w+ \w{16}\n$/);
});

const fuzzBuild = (targets) =>
  cmakeBuild('fuzz', { ZMT_SANITIZE: 'address,undefined', ZMT_FUZZ: 'ON' }, targets);
const env = { ...process.env, ASAN_OPTIONS: 'detect_leaks=1' };

/** Runs a libFuzzer target on the seeds in `corpus`, `runs` times or else for FUZZ_SECONDS. */
async function fuzz(build, target, corpus, runs) {
  const { FUZZ_SECONDS, FUZZ_SEED = 8878 } = process.env;
  const length = FUZZ_SECONDS ? `-max_total_time=${FUZZ_SECONDS}` : `-runs=${runs}`;
  const command = [path.join(build, target), `-seed=${FUZZ_SEED}`, length, '-timeout=20', corpus];
  expect(await outputOf('setarch', ['-R', ...command], { cwd: build, env })).toMatch(
    /Done \d+ runs/,
  );
}

it(
  'the split decoder agrees with libzstd under AddressSanitizer and libFuzzer',
  { timeout },
  async () => {
    const build = await fuzzBuild(['split_properties', 'fuzz_split']);
    const corpus = scratchFolder()();
    const command = [path.join(build, 'split_properties'), '1', '160', '3', corpus];
    const flags = fs.readFileSync('/proc/cpuinfo', 'utf8');
    const paths = /\bavx2\b/.test(flags) && /\bbmi2\b/.test(flags) ? 'portable, tuned' : 'portable';
    expect(await outputOf('setarch', ['-R', ...command], { env })).toBe(`passed on: ${paths}\n`);
    expect(fs.readdirSync(corpus).length).toBeGreaterThan(50);
    await fuzz(build, 'fuzz_split', corpus, 20_000);
  },
);

it(
  'libzstd decodes what our encoder writes under AddressSanitizer and libFuzzer',
  { timeout },
  async () => {
    const build = await fuzzBuild(['encoder_properties', 'fuzz_encoder']);
    const corpus = scratchFolder()();
    const command = [path.join(build, 'encoder_properties'), '1', '80', corpus];
    expect(await outputOf('setarch', ['-R', ...command], { env })).toMatch(/^\w+ \w{16}\n$/);
    expect(fs.readdirSync(corpus)).toHaveLength(80);
    await fuzz(build, 'fuzz_encoder', corpus, 600);
  },
);

it('no helper of the split decoder outlives its window under libFuzzer', { timeout }, async () => {
  const build = await fuzzBuild(['fuzz_split_runs']);
  const at = scratchFolder();
  // Two bytes of settings, and then a window and a length for each frame.
  fs.writeFileSync(at('growing'), Buffer.of(64, 5, 2, 8, 1, 9, 0, 10));
  fs.writeFileSync(at('mixed'), Buffer.of(12, 3, 200, 224, 2, 7, 0, 225));
  await fuzz(build, 'fuzz_split_runs', at(), 150);
});

it('each job survives the failure of each of its allocations', { timeout }, async () => {
  const build = await fuzzBuild(['failed_allocations']);
  const output = await outputOf('setarch', ['-R', path.join(build, 'failed_allocations')], { env });
  expect(output).toMatch(/every failure was met\n$/);
});

it(
  'the stress passes under LeakSanitizer, and the decoder withstands libFuzzer',
  { timeout },
  async () => {
    const build = await fuzzBuild(['stress', 'fuzz_decoder']);
    expect(await outputOf('setarch', ['-R', path.join(build, 'stress'), '2'], { env })).toBe(
      'stress passed\n',
    );

    const at = scratchFolder();
    const seeds = [
      zstd.compressSync(records[0]),
      zstd.compressSync(sample.subarray(0, 3000), { level: 19, checksum: false }),
      zstd.compressSync(sample.subarray(0, 900), { seekable: true, frameSize: 400 }),
      zstd.compressSync(sample.subarray(0, 4000), {
        checksum: false,
        params: { contentSizeFlag: false, windowLog: 10 },
      }),
      frame([rawBlock('ab', false), rleBlock(99)], { claim: 101 }),
    ];
    seeds.forEach((seed, i) =>
      fs.writeFileSync(at(`seed-${i}`), Buffer.concat([Buffer.of(3 * i), seed])),
    );
    await fuzz(build, 'fuzz_decoder', at(), 50_000);
  },
);
