// deps/fetch.mjs, on a copy of it whose pin names a tarball made here.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { expect, test } from 'vitest';
import { root, run, scratchFolder } from '../support/harness.mjs';

function writeTree(folder, [major, minor, release]) {
  const files = {
    'package.json': '{ "name": "carrier", "version": "1.0.0" }',
    LICENSE: 'licence',
    'lib/zstd.h': `#define ZSTD_VERSION_MAJOR ${major}
#define ZSTD_VERSION_MINOR    ${minor}
#define ZSTD_VERSION_RELEASE  ${release}`,
  };
  fs.mkdirSync(path.join(folder, 'lib'), { recursive: true });
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);
}

function setUp() {
  const at = scratchFolder();
  fs.cpSync(path.join(root, 'deps/fetch.mjs'), at('deps/fetch.mjs'));
  writeTree(at('package'), [1, 5, 7]);
  tar.create({ file: at('carrier.tgz'), cwd: at(), gzip: true, sync: true }, ['package']);
  const pin = (bytes) => {
    const integrity = `sha512-${createHash('sha512').update(bytes).digest('base64')}`;
    const part = { package: at('carrier.tgz'), integrity, root: 'package/', take: '^lib/' };
    fs.writeFileSync(at('deps/pin.json'), JSON.stringify([part]));
  };
  pin(fs.readFileSync(at('carrier.tgz')));
  const fetch = (ZSTD_SOURCE_DIR = '') =>
    run(process.execPath, [at('deps/fetch.mjs')], {
      env: { ...process.env, ZSTD_SOURCE_DIR, npm_config_cache: at('cache') },
    });
  const fetched = () => fs.readdirSync(at('deps/zstd'), { recursive: true }).sort();
  return { at, pin, fetch, fetched };
}

test('takes the pinned files, once', async () => {
  const { at, fetch, fetched } = setUp();
  expect((await fetch()).code).toBe(0);
  expect(fetched()).toEqual(['ORIGIN', 'lib', 'lib/zstd.h']);
  fs.rmSync(at('carrier.tgz'));
  fs.rmSync(at('cache'), { recursive: true });
  expect((await fetch()).code).toBe(0);
});

test('refuses a tarball with another hash, and leaves nothing', async () => {
  const { at, pin, fetch } = setUp();
  pin('other bytes');
  const { code, stderr } = await fetch();
  expect(code).toBe(1);
  expect(stderr).toMatch(/carrier.tgz has the hash sha512-\S+, not the pinned sha512-/);
  expect(fs.readdirSync(at('deps')).sort()).toEqual(['fetch.mjs', 'pin.json']);
});

test('copies ZSTD_SOURCE_DIR, and again when its version changes', async () => {
  const { at, fetch, fetched } = setUp();
  expect((await fetch(at('package'))).code).toBe(0);
  expect(fetched()).toEqual(['LICENSE', 'ORIGIN', 'lib', 'lib/zstd.h']);
  writeTree(at('package'), [1, 6, 0]);
  expect((await fetch(at('package'))).code).toBe(0);
  expect(fs.readFileSync(at('deps/zstd/lib/zstd.h'), 'utf8')).toMatch(/MINOR +6/);
});

test.each(['old', 'package/lib', 'absent'])('refuses ZSTD_SOURCE_DIR=%s', async (name) => {
  const { at, fetch } = setUp();
  writeTree(at('old'), [1, 5, 6]);
  const { code, stderr } = await fetch(at(name));
  expect(code).toBe(1);
  expect(stderr).toContain(`must name the root of zstd 1.5.7 or later; got ${at(name)}`);
  expect(fs.existsSync(at('deps/zstd'))).toBe(false);
});
