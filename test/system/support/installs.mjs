// Copies of the checkout and projects that install them, all outside it.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect } from 'vitest';
import { compressSync } from 'zstd-mt';
import { TARGETS } from '../../../scripts/prebuild/targets.mjs';
import { useLocalHeaders } from '../../../scripts/support/headers.mjs';
import { MiB, text } from '../../support/data.mjs';
import { expectBytes, root, run, runOrFail, scratchFolder } from '../../support/harness.mjs';

useLocalHeaders();

/** As in a user's shell: with nothing of the npm and the vitest that run these tests. */
const shell = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package_|lifecycle_|config_local_prefix)|VITEST|NODE_ENV)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(path.delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(path.delimiter),
  JOBS: 'max',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
};

const inShell = (cwd, [command, ...args], env) => [
  command,
  args,
  { cwd, env: { ...shell, ...env } },
];

export const attempt = (...call) => run(...inShell(...call));

/** The output of a command that must succeed. */
export const succeed = async (...call) => (await runOrFail(...inShell(...call))).stdout;

/** As `scratchFolder`, but for all the tests of a file. */
export function sharedFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-install-')));
  afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));
  return (...names) => path.join(folder, ...names);
}

/** What a clone would hold if all were committed. */
export async function copyCheckout(target) {
  const names = await succeed(root, ['git', 'ls-files', '-zco', '--exclude-standard']);
  for (const name of names.toString().split('\0')) {
    const source = path.join(root, name);
    if (name && fs.existsSync(source)) fs.cpSync(source, path.join(target, name));
  }
}

/** A copy that borrows the checkout's packages and its libzstd. */
export async function workingCopy(target) {
  await copyCheckout(target);
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(target, 'node_modules'));
  fs.cpSync(path.join(root, 'deps/zstd'), path.join(target, 'deps/zstd'), { recursive: true });
}

export async function pack(copy, flags = []) {
  const output = await succeed(copy, ['npm', 'pack', '--silent', ...flags]);
  return path.join(copy, output.toString().trim().split('\n').at(-1));
}

/** A tarball of the checkout as it is built now, made in `folder`, with these prebuilds. */
export async function packAsBuilt(folder, targets) {
  await copyCheckout(folder);
  for (const name of ['dist', 'deps/zstd']) {
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true });
  }
  const prebuilds = path.join(folder, 'prebuilds');
  if (targets) {
    await succeed(root, ['npm', 'run', 'prebuild', '--', '--out', prebuilds, ...targets]);
  } else {
    // The checkout's own addon will do where the test is not about the binary.
    const own = path.join(root, 'build/Release/zstd_mt.node');
    fs.cpSync(own, path.join(prebuilds, TARGETS['linux-x64'].file));
  }
  return pack(folder, ['--ignore-scripts']);
}

/** Makes `project`, and runs `npm install ...args` in it. */
export async function install(project, args, env) {
  fs.mkdirSync(project);
  fs.writeFileSync(path.join(project, 'package.json'), '{ "private": true }');
  await succeed(project, ['npm', 'install', '--prefer-offline', ...args], env);
}

const input = text(4 * MiB);

/** Copies one of the programs in this folder into `project`, and gives its path there. */
export function copyJob(name, project) {
  fs.copyFileSync(path.join(import.meta.dirname, name), path.join(project, name));
  return path.join(project, name);
}

/**
 * Runs `command`, which is main-job.mjs in some form, and has the zstd command read what it wrote.
 * Gives what the job says of its runtime.
 */
export async function expectLibraryJob(cwd, command, env) {
  const at = scratchFolder();
  fs.writeFileSync(at('input'), input);
  const report = await succeed(cwd, [...command, at('input')], env);
  expectBytes(await succeed(cwd, ['zstd', '-dc', at('input.zst')]), input);
  // Every build on every system writes the same bytes as this checkout's.
  const frames = JSON.parse(fs.readFileSync(at('input.levels')));
  expect(frames).not.toHaveLength(0);
  for (const { level, size, frame } of frames) {
    expectBytes(Buffer.from(frame, 'base64'), compressSync(input.subarray(0, size), level));
  }
  return JSON.parse(report);
}

/** `command`, which is ours in some form, compresses and decompresses a file. */
export async function expectCommandJob(cwd, command, env) {
  const at = scratchFolder();
  fs.writeFileSync(at('input'), input);
  await succeed(cwd, [...command, '--rm', at('input'), '-o', at('input.zst')], env);
  expect(fs.readdirSync(at())).toEqual(['input.zst']);
  expectBytes(await succeed(cwd, ['zstd', '-dc', at('input.zst')]), input);
  expectBytes(await succeed(cwd, [...command, '-d', '-c', at('input.zst')], env), input);
}

/** The library and the command, as installed in `project`, do their main job. */
export async function expectMainJob(project, runtime, env) {
  const command = path.join(project, 'node_modules/.bin/zstd-mt');
  await expectCommandJob(
    project,
    runtime ? [...runtime, fs.realpathSync(command)] : [command],
    env,
  );
  const job = copyJob('main-job.mjs', project);
  return expectLibraryJob(project, [...(runtime ?? [process.execPath]), job], env);
}

/** Files, aborts and Workers: what depends most on the system and the runtime. */
export async function expectSystemJob(project, runtime, env) {
  const at = scratchFolder();
  fs.writeFileSync(at('input'), input);
  const job = copyJob('system-job.mjs', project);
  expect(String(await succeed(project, [...runtime, job, at('input')], env)).trim()).toBe('done');
  expect(fs.readdirSync(at('work'))).toEqual([]);
}
