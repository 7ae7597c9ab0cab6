// `npm run prebuild` for Linux with glibc, and the tarball that carries its output.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import { arm64Node, currentNode } from '../support/runtimes.mjs';
import {
  attempt,
  expectMainJob,
  expectSystemJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from './support/installs.mjs';

const TARGETS = ['linux-x64', 'linux-arm64'];
const GLIBC_FLOOR = 17; // 2.17, as docs/installing.md says

const at = sharedFolder();
const [copy, project] = [at('a copy'), at('project')];
const installed = (...names) => path.join(project, 'node_modules/zstd-mt', ...names);
const readelf = async (file, flag) =>
  (await succeed(root, ['readelf', '-W', flag, file])).toString();
let tarball;

beforeAll(async () => {
  tarball = await packAsBuilt(copy, TARGETS);
  await install(project, ['--ignore-scripts', tarball]);
}, 1_200_000); // zig first builds its C++ library for each target

async function dynamicSymbols(file) {
  const rows = (await readelf(file, '--dyn-syms')).matchAll(/(?:GLOBAL|WEAK) +\w+ +(\w+) (\S+)/g);
  const symbols = { imports: [], exports: [] };
  for (const [, section, name] of rows)
    symbols[section === 'UND' ? 'imports' : 'exports'].push(name);
  return symbols;
}

test.each([
  ...TARGETS.map((target) => [target, installed('prebuilds', target, 'zstd-mt.glibc.node')]),
  ['a build from source', path.join(root, 'build/Release/zstd_mt.node')],
])('%s shares no libzstd symbol with Node', async (_, file) => {
  const { imports, exports } = await dynamicSymbols(file);
  expect(exports.sort()).toEqual(['napi_register_module_v1', 'node_api_module_get_api_version_v1']);
  expect(imports).toContain('napi_create_function');
  expect(imports.filter((name) => /ZSTD|ZDICT|HUF_|FSE_|XXH|POOL_/.test(name))).toEqual([]);
});

describe.each(TARGETS)('%s', (target) => {
  const file = installed('prebuilds', target, 'zstd-mt.glibc.node');

  test(`needs only Node-API and glibc 2.${GLIBC_FLOOR}`, async () => {
    const needed = [...(await readelf(file, '-d')).matchAll(/NEEDED.*\[(.*)\]/g)].map((m) => m[1]);
    expect(needed).toContain('libc.so.6');
    expect(needed.filter((name) => !/^(lib(c|m|dl|pthread)\.|ld-linux)/.test(name))).toEqual([]);

    // Unversioned and weak: the addon does without them.
    const optional = ['__cxa_thread_atexit_impl', '__gmon_start__'];
    const tooNew = (await dynamicSymbols(file)).imports
      .filter((name) => !/^(napi|node_api)_/.test(name) && !optional.includes(name))
      .filter((name) => !(Number(/@GLIBC_2\.(\d+)/.exec(name)?.[1]) <= GLIBC_FLOOR));
    expect(tooNew).toEqual([]);
  });

  test("is stripped, and has zstd's licence beside it", async () => {
    const sections = await readelf(file, '-S');
    expect(sections).toContain('.text');
    expect(sections).not.toMatch(/\.symtab|\.debug_/);
    const licence = fs.readFileSync(path.join(file, '../LICENSE.zstd'), 'utf8');
    expect(licence).toContain('For Zstandard software');
  });
});

describe('the tarball, installed with --ignore-scripts', () => {
  test('runs on this Node', async () => {
    expect(fs.existsSync(installed('build'))).toBe(false);
    await expectMainJob(project);
    await expectSystemJob(project, [process.execPath]);
  });

  test('runs on a current Node', () => expectMainJob(project, [currentNode()]));

  test('runs on arm64', async () => {
    const qemu = ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', arm64Node()];
    expect(await expectMainJob(project, qemu)).toMatchObject({ arch: 'arm64' });
    await expectSystemJob(project, qemu);
  });
});

test('the install script compiles nothing when a prebuild loads', async () => {
  await install(at('scripted'), [tarball], { CC: 'false', CXX: 'false' });
  expect(fs.existsSync(at('scripted/node_modules/zstd-mt/build'))).toBe(false);
});

test("a checkout's own build outranks its prebuilds", async () => {
  const script = "require('zstd-mt'); Object.keys(require.cache).find((f) => f.endsWith('.node'))";
  const loaded = async () => (await succeed(copy, [process.execPath, '-p', script])).toString();
  expect(await loaded()).toContain('/prebuilds/linux-x64/');
  const own = 'build/Release/zstd_mt.node';
  fs.cpSync(path.join(root, own), path.join(copy, own));
  expect(await loaded()).toContain(path.join(copy, own));
  // As when node_modules has been copied from another system.
  fs.writeFileSync(path.join(copy, own), 'not for this system');
  expect(await loaded()).toContain('/prebuilds/linux-x64/');
});

test('a target that cannot be built here is refused', async () => {
  const { code, stderr } = await attempt(root, ['npm', 'run', 'prebuild', '--', 'freebsd-x64']);
  expect(code).toBe(2);
  expect(stderr).toContain('cannot prebuild "freebsd-x64". It can prebuild: linux-x64, ');
});
