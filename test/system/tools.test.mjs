// Package managers, the permission model and TypeScript, each on a project outside the checkout.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import { currentNode, deno, toolFile } from '../support/runtimes.mjs';
import {
  attempt,
  copyJob,
  expectCommandJob,
  expectLibraryJob,
  expectMainJob,
  expectSystemJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from './support/installs.mjs';

const at = sharedFolder();
const project = at('project');
let tarball, registry;

beforeAll(async () => {
  tarball = await packAsBuilt(at('copy'));
  await install(project, [tarball]);
  registry = String(await succeed(root, ['npm', 'config', 'get', 'registry'])).trim();
});

function newProject(name, dependencies) {
  fs.mkdirSync(at(name));
  fs.writeFileSync(at(name, 'package.json'), JSON.stringify({ dependencies }));
  return at(name);
}

test('pnpm', async () => {
  const folder = newProject('pnpm', {});
  const pnpm = toolFile('@pnpm/exe.linux-x64/pnpm');
  const home = { XDG_DATA_HOME: at('pnpm-data'), XDG_CACHE_HOME: at('pnpm-cache') };
  await succeed(
    folder,
    [pnpm, 'add', '--allow-build=!zstd-mt', tarball, '--registry', registry],
    home,
  );
  await expectMainJob(folder);
});

test("Yarn with Plug'n'Play", async () => {
  const folder = newProject('yarn', { 'zstd-mt': `file:${tarball}` });
  const yarn = [process.execPath, toolFile('@yarnpkg/cli-dist/bin/yarn.js')];
  const env = {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_GLOBAL_FOLDER: at('yarn-home'),
    YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
    YARN_ENABLE_TELEMETRY: 'false',
  };
  await succeed(folder, [...yarn, 'install'], env);
  expect(fs.readdirSync(folder)).toContain('.pnp.cjs');
  expect(fs.readdirSync(folder)).not.toContain('node_modules');
  await expectLibraryJob(folder, [...yarn, 'node', copyJob('main-job.mjs', folder)], env);
  await expectSystemJob(folder, [...yarn, 'node'], env);
  await expectCommandJob(folder, [...yarn, 'zstd-mt'], env);
});

describe('node --permission', () => {
  const data = path.join(fs.realpathSync(os.tmpdir()), 'zstd-mt-test-*');
  const files = [
    `--allow-fs-read=${project}`,
    `--allow-fs-read=${data}`,
    `--allow-fs-write=${data}`,
  ];
  const node = (...flags) => [currentNode(), '--permission', ...flags];
  const load = (runtime) => attempt(project, [...runtime, '-e', "require('zstd-mt')"]);

  test('does the main job with the flags in the docs', () =>
    expectMainJob(project, node('--allow-addons', ...files)));

  test('handles files, aborts and Workers', () =>
    expectSystemJob(project, node('--allow-addons', '--allow-worker', ...files)));

  test('names the flag when addons are refused', async () => {
    for (const runtime of [node(...files), [process.execPath, '--no-addons']]) {
      const { stderr } = await load(runtime);
      expect(stderr).toMatch(/refused permission.*--allow-addons/);
      expect(stderr).not.toContain('compiler');
    }
  });

  test('names the flag when the addon may not be read', async () => {
    const readable = ['dist', 'package.json'].map(
      (name) => `--allow-fs-read=${path.join(project, 'node_modules/zstd-mt', name)}`,
    );
    const entry = path.join(project, 'node_modules/zstd-mt/dist/index.js');
    const { stderr } = await attempt(project, [...node('--allow-addons', ...readable), entry]);
    expect(stderr).toMatch(/refused permission.*--allow-fs-read/);
    expect(stderr).not.toContain('compiler');
  });

  test("names Deno's flags on Deno", async () => {
    fs.writeFileSync(path.join(project, 'load.mjs'), "import 'zstd-mt';");
    const command = [deno(), 'run', '--no-prompt', '--allow-read', '--allow-env', 'load.mjs'];
    const { stderr } = await attempt(project, command, { DENO_DIR: at('deno') });
    expect(stderr).toMatch(/refused permission.*--allow-ffi/);
  });
});

describe.each([
  ['the newest', () => toolFile('typescript/bin/tsc')],
  ['our', () => path.join(root, 'node_modules/typescript/bin/tsc')],
])('%s TypeScript, with --strict', (_, tsc) => {
  test("takes every result where the web's types want bytes", async () => {
    const types = path.join(project, 'node_modules/@types');
    if (!fs.existsSync(types)) fs.symlinkSync(toolFile('@types'), types);
    const options = '--noEmit --strict --module nodenext --target esnext --types node'.split(' ');
    await succeed(project, [
      process.execPath,
      tsc(),
      ...options,
      copyJob('typed-job.mts', project),
    ]);
  });
});

test('stands in for @mongodb-js/zstd under that name', async () => {
  await install(at('alias'), [`@mongodb-js/zstd@file:${tarball}`]);
  const script = `
    import { compress, decompress } from '@mongodb-js/zstd';
    const input = Buffer.from(Array.from({ length: 20000 }, (_, i) => i * i).join());
    const [fast, small] = [await compress(input, 1), await compress(input, 19)];
    console.log(small.length < fast.length, input.equals(await decompress(small)));`;
  const output = await succeed(at('alias'), [
    process.execPath,
    '--input-type=module',
    '-e',
    script,
  ]);
  expect(String(output)).toBe('true true\n');

  const job = copyJob('main-job.mjs', at('alias'));
  fs.writeFileSync(job, fs.readFileSync(job, 'utf8').replaceAll("'zstd-mt", "'@mongodb-js/zstd"));
  await expectLibraryJob(at('alias'), [process.execPath, job]);
});
