// Each way to install without a prebuild, and the package as its users' tools see it.
import fs from 'node:fs';
import path from 'node:path';
import * as tar from 'tar';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import {
  attempt,
  copyCheckout,
  expectMainJob,
  install,
  pack,
  sharedFolder,
  succeed,
  workingCopy,
} from './support/installs.mjs';

const manifest = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
const entryPoints = Object.keys(manifest.exports)
  .filter((name) => name !== './package.json')
  .map((name) => path.posix.join('zstd-mt', name));

// These builds test the route, not the code, and take a fraction of the time unoptimised.
const QUICK = { CFLAGS: '-O0', CXXFLAGS: '-O0' };
const tool = (name) => path.join(root, 'node_modules/.bin', name);
const at = sharedFolder();
let tarball;

beforeAll(async () => {
  await workingCopy(at('copy'));
  tarball = await pack(at('copy'));
});

describe('the tarball', () => {
  test("holds libzstd's source with its licence, and nothing for development", () => {
    const names = [];
    tar.list({ file: tarball, sync: true, onReadEntry: (entry) => names.push(entry.path) });
    expect(names).toContain('package/deps/zstd/lib/zstd.h');
    expect(names).toContain('package/deps/zstd/LICENSE');
    const stray = /^package\/(test|bench|build|lib)\/|\.(node|o|tgz)$/;
    expect(names.filter((name) => stray.test(name))).toEqual([]);
  });

  test('has every file that its pages link to', () => {
    fs.mkdirSync(at('unpacked'));
    tar.extract({ file: tarball, sync: true, cwd: at('unpacked') });
    const targets = fs
      .readdirSync(at('unpacked'), { recursive: true })
      .filter((name) => name.endsWith('.md'))
      .flatMap((page) =>
        [...fs.readFileSync(at('unpacked', page), 'utf8').matchAll(/\]\(([\w./-]+)[#)]/g)].map(
          ([, link]) => path.join(page, '..', link),
        ),
      );
    expect(targets).toContain('package/docs/reference.md');
    expect(targets.filter((name) => !fs.existsSync(at('unpacked', name)))).toEqual([]);
  });

  test('passes publint', () => succeed(root, [tool('publint'), 'run', '--strict', tarball]));

  test('passes are-the-types-wrong', () =>
    succeed(root, [tool('attw'), '--no-definitely-typed', tarball]));

  test("has types that compile with only Node's beside them", async () => {
    const project = at('typed');
    const nodeTypes = `@types/node@${manifest.devDependencies['@types/node']}`;
    await install(project, ['--ignore-scripts', tarball, nodeTypes]);
    const source = entryPoints.map((name, i) => `export * as entry${i} from '${name}';`).join('\n');
    const files = ['user.mts', 'user.cts'];
    for (const name of files) fs.writeFileSync(path.join(project, name), source);
    const options = '--noEmit --strict --module nodenext --target es2022 --lib es2022 --types node';
    await succeed(project, [tool('tsc'), ...options.split(' '), ...files]);
  });
});

describe('the tarball without prebuilds', () => {
  const project = at('source');
  const load = () => attempt(project, [process.execPath, '-e', "require('zstd-mt')"]);

  beforeAll(() => install(project, ['--ignore-scripts', tarball]));

  test('says what is missing and how to build', async () => {
    const { code, stderr } = await load();
    expect(code).toBe(1);
    expect(stderr).toContain('could not load its native addon on linux-x64: No native build');
    expect(stderr).toMatch(/install Python 3, make and a C\+\+17 compiler.*"npm rebuild zstd-mt"/);
  });

  test('says why a prebuild does not load', async () => {
    const folder = path.join(project, 'node_modules/zstd-mt/prebuilds/linux-x64');
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(path.join(folder, 'zstd-mt.glibc.node'), 'damaged');
    expect((await load()).stderr).toMatch(/on linux-x64: .*glibc.node: file too short\nTo build/);
  });

  test('says what to do when a bundler has moved the code', async () => {
    const moved = path.join(project, 'bundle/of/code');
    fs.cpSync(path.join(project, 'node_modules/zstd-mt/dist'), moved, { recursive: true });
    expect((await attempt(project, [process.execPath, moved])).stderr).toMatch(
      /not in \S+bundle\/of\. If a bundler moved this code, mark zstd-mt as external/,
    );
  });

  // The damaged prebuild is still there, so this is the fallback to a source build too.
  describe('built as it says, with no registry', () => {
    const offline = { npm_config_offline: 'true', npm_config_cache: at('empty-cache') };
    beforeAll(() => succeed(project, ['npm', 'rebuild', 'zstd-mt'], { ...QUICK, ...offline }));

    test('runs', () => expectMainJob(project));

    test.each(entryPoints)('gives one copy of %s to import and require', async (name) => {
      const script = `import('${name}').then((imported) => {
        const same = Object.entries(require('${name}')).map(([k, v]) => [k, imported[k] === v]);
        console.log(JSON.stringify(same));
      })`;
      const exported = JSON.parse(await succeed(project, [process.execPath, '-e', script]));
      expect(exported.length).toBeGreaterThan(0);
      expect(exported.filter(([, same]) => !same)).toEqual([]);
    });
  });
});

describe('a git repository', () => {
  const repository = at('repository');

  beforeAll(async () => {
    await copyCheckout(repository);
    const git = (...args) => succeed(repository, ['git', ...args]);
    await git('init');
    await git('add', '.');
    await git('-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'Test');
  });

  test('installs from its URL, compiling once', { timeout: 600_000 }, async () => {
    const compiler = at('counting-c++');
    const script = `#!/bin/sh\necho "$@" >> '${at('compiled')}'\nexec c++ "$@"\n`;
    fs.writeFileSync(compiler, script, { mode: 0o755 });
    await install(at('from-git'), [`git+file://${repository}`], { ...QUICK, CXX: compiler });
    expect(fs.readFileSync(at('compiled'), 'utf8').match(/binding\/addon\.cc/g)).toHaveLength(1);
    await expectMainJob(at('from-git'));
  });
});
