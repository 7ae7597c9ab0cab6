// The prebuilds for macOS. Linux cannot run them, so these tests only read them.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import { sharedFolder, succeed } from '../system/support/installs.mjs';

const CPUS = { 'darwin-x64': 'X86_64', 'darwin-arm64': 'ARM64' };
const at = sharedFolder();
const dump = async (target, ...flags) =>
  String(await succeed(root, ['llvm-objdump', '--macho', ...flags, at(target, 'zstd-mt.node')]));
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

beforeAll(
  () => succeed(root, ['npm', 'run', 'prebuild', '--', '--out', at(), ...Object.keys(CPUS)]),
  2_400_000,
);

describe.each(Object.keys(CPUS))('%s', (target) => {
  test('is a library for macOS 11 that needs only libSystem', async () => {
    const headers = await dump(target, '--private-headers');
    expect(headers).toMatch(new RegExp(`MH_MAGIC_64 +${CPUS[target]} .* DYLIB`));
    expect(headers).toMatch(/platform macos\n.*\n +minos 11\.0\n/);
    expect(found(headers, /LC_LOAD\w*_DYLIB\n.*\n +name (\S+)/g)).toEqual([
      '/usr/lib/libSystem.B.dylib',
    ]);
  });

  test('exports only the entry points of Node-API', async () => {
    const exported = found(await dump(target, '--exports-trie'), /^0x\w+ +(\S+)/gm);
    const ofTheLinker = ['___dso_handle', '__mh_dylib_header'];
    expect(exported.filter((name) => !ofTheLinker.includes(name)).sort()).toEqual([
      '_napi_register_module_v1',
      '_node_api_module_get_api_version_v1',
    ]);
  });

  // The linker lets any missing symbol pass for one that Node will give.
  test('leaves only Node-API for the program to give', async () => {
    const left = found(await dump(target, '--bind', '--lazy-bind'), /flat-namespace +(\S+)/g);
    expect(left).toContain('_napi_create_function');
    expect(left.filter((name) => !/^_(napi|node_api|uv)_/.test(name))).toEqual([]);
  });

  test('has no weak symbol that another library could replace', async () => {
    const weak = found(await dump(target, '--weak-bind'), / pointer +\d+ +(\S+)/g);
    expect(weak.filter((name) => !/3zmt|7zstd_mt/.test(name))).toEqual([]);
  });
});

// Apple silicon kills a process that loads unsigned code. Intel Macs ask for no signature.
test('darwin-arm64 has an ad hoc signature that matches each of its pages', async () => {
  const file = fs.readFileSync(at('darwin-arm64/zstd-mt.node'));
  const headers = await dump('darwin-arm64', '--private-headers');
  const start = Number(/LC_CODE_SIGNATURE\n.*\n +dataoff (\d+)/.exec(headers)[1]);
  const signature = file.subarray(start);
  const directory = signature.subarray(signature.readUInt32BE(16));
  const [magic, , , flags, hashesAt, , , pages, signedBytes] = Array.from({ length: 9 }, (_, i) =>
    directory.readUInt32BE(4 * i),
  );
  const [CODE_DIRECTORY, AD_HOC] = [0xfade0c02, 2];
  expect([magic, flags & AD_HOC, signedBytes]).toEqual([CODE_DIRECTORY, AD_HOC, start]);

  const pageSize = 2 ** directory[39];
  expect(pages).toBe(Math.ceil(start / pageSize));
  for (let i = 0; i < pages; i++) {
    const page = file.subarray(i * pageSize, Math.min((i + 1) * pageSize, start));
    const stated = directory.toString('hex', hashesAt + 32 * i, hashesAt + 32 * (i + 1));
    expect(createHash('sha256').update(page).digest('hex')).toBe(stated);
  }
});
