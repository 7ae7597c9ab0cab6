// The prebuilds for Alpine. Debian has musl, and Bun is a runtime that npm has for it.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { TARGETS } from '../../scripts/prebuild/targets.mjs';
import { root } from '../support/harness.mjs';
import { muslBun } from '../support/runtimes.mjs';
import {
  expectMainJob,
  expectSystemJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from '../system/support/installs.mjs';

const MUSL = '/lib/ld-musl-x86_64.so.1';
const at = sharedFolder();
const project = at('project');
const prebuild = (target) =>
  path.join(project, 'node_modules/zstd-mt/prebuilds', TARGETS[target].file);

/** Builds one of the C files beside this one as a library to preload. */
async function preload(name, ...flags) {
  const source = path.join(import.meta.dirname, `${name}.c`);
  await succeed(root, ['cc', '-shared', '-fPIC', ...flags, source, '-o', at(`${name}.so`)]);
  return `LD_PRELOAD=${at(`${name}.so`)}`;
}

let bun;
beforeAll(async () => {
  // The build for glibc is there too, so the loader must choose.
  const targets = ['linux-x64-musl', 'linux-arm64-musl', 'linux-x64'];
  await install(project, ['--ignore-scripts', await packAsBuilt(at('copy'), targets)]);

  // Bun needs a C++ library, and Debian has one only for glibc.
  fs.mkdirSync(at('lib'));
  for (const name of ['libstdc++.so.6', 'libgcc_s.so.1']) {
    fs.symlinkSync(`/usr/lib/x86_64-linux-gnu/${name}`, at('lib', name));
  }
  for (const name of ['libc.musl-x86_64.so.1', 'ld-linux-x86-64.so.2']) {
    fs.symlinkSync(MUSL, at('lib', name));
  }
  const stubs = await preload('glibc-stubs', '-nostdlib');
  bun = ['env', `LD_LIBRARY_PATH=${at('lib')}`, stubs, muslBun()];
}, 2_400_000);

test.each(['linux-x64-musl', 'linux-arm64-musl'])('%s needs only musl', async (target) => {
  const read = async (flag) =>
    String(await succeed(root, ['readelf', '-W', flag, prebuild(target)]));
  expect([...(await read('-d')).matchAll(/NEEDED.*\[(.*)\]/g)].map((m) => m[1])).toEqual([
    'libc.so',
  ]);
  const exported = (await read('--dyn-syms')).matchAll(/(?:GLOBAL|WEAK) +\w+ +\d+ (\S+)/g);
  expect([...exported].map(([, name]) => name).sort()).toEqual([
    'napi_register_module_v1',
    'node_api_module_get_api_version_v1',
  ]);
});

test('the loader takes the build for the C library that is running', async () => {
  const script = `require('zstd-mt');
    console.log(require('node:fs').readFileSync('/proc/self/maps', 'utf8').match(/zstd-mt\\.\\w+\\.node/g))`;
  const loaded = async (runtime) => String(await succeed(project, [...runtime, '-e', script]));
  expect(await loaded(bun)).toMatch(/^(?![^]*glibc)[^]*musl/);
  expect(await loaded([process.execPath])).toMatch(/^(?![^]*musl)[^]*glibc/);
});

test('does the main job', () => expectMainJob(project, bun));

test('handles files, aborts and Workers', () => expectSystemJob(project, bun));

// Bun asks musl for large stacks, so this is tried on Node with glibc.
test("our threads fit in musl's default stack", async () => {
  const node = ['env', await preload('small-stacks'), process.execPath];
  await expectMainJob(project, node);
  await expectSystemJob(project, node);
});
