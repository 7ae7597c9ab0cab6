import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { root, run, scratchFolder } from '../support/harness.mjs';
import { toolFile } from '../support/runtimes.mjs';

const require = createRequire(import.meta.url);
const source = path.join(import.meta.dirname, 'support', 'typical-use.mts');
const installed = (name) => path.join(root, 'node_modules', name);

test('the typical use leaves out no export', () => {
  const text = fs.readFileSync(source, 'utf8');
  const names = Object.keys(require('../../package.json').exports)
    .filter((entry) => entry !== './package.json')
    .flatMap((entry) => Object.keys(require(path.posix.join('zstd-mt', entry))));
  expect(names.filter((name) => !new RegExp(`\\.${name}\\b`).test(text))).toEqual([]);
});

describe.for([
  ['oldest', () => installed('oldest-node-types'), () => installed('typescript/bin/tsc')],
  ['newest', () => toolFile('@types/node'), () => toolFile('typescript/bin/tsc')],
])('with the %s types of Node', ([, types, tsc]) => {
  test.for(['esnext', 'esnext,dom'])(
    'a typical use compiles, given the library %s',
    async (lib) => {
      const at = scratchFolder();
      const ours = (name) => at('node_modules/zstd-mt', name);
      // Copied, since from the checkout its own types of Node are in reach.
      const filter = (file) => !file.endsWith('.js');
      fs.cpSync(path.join(root, 'dist'), ours('dist'), { recursive: true, filter });
      fs.cpSync(path.join(root, 'package.json'), ours('package.json'));
      fs.mkdirSync(at('node_modules/@types'));
      fs.symlinkSync(types(), at('node_modules/@types/node'));
      fs.cpSync(source, at('main.mts'));
      const flags =
        '--noEmit --strict --module nodenext --target esnext --types node --skipDefaultLibCheck';
      const args = [tsc(), ...flags.split(' '), '--lib', lib, 'main.mts'];
      const { code, stdout } = await run(process.execPath, args, { cwd: at() });
      expect([`${stdout}`, code]).toEqual(['', 0]);
    },
  );
});
