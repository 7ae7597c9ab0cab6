// Checks the C and C++ with clang-format and clang-tidy. With --fix, only formats it.
import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { sourcesFor } from '../deps/sources.mjs';

process.chdir(path.join(import.meta.dirname, '..'));
const files = ['src', 'binding', 'deps', 'test/native', 'bench/native']
  .filter((folder) => fs.existsSync(folder))
  .flatMap((folder) =>
    fs.readdirSync(folder, { recursive: folder !== 'deps' }).map((name) => `${folder}/${name}`),
  )
  .filter((file) => /\.(c|cc|h)$/.test(file));

const fix = process.argv.includes('--fix');
execFileSync('clang-format', [...(fix ? ['-i'] : ['--dry-run', '--Werror']), ...files], {
  stdio: 'inherit',
});

const { defines, bindingDefines } = sourcesFor(process.platform);
const flags = [
  ...['-std=c++17', '-Wall', '-Wextra', '-Wpedantic', '-Isrc', '-isystem', 'deps/zstd/lib'],
  ...[
    '-isystem',
    'node_modules/node-addon-api',
    '-isystem',
    'node_modules/node-api-headers/include',
  ],
  ...[...defines, ...bindingDefines].map((name) => `-D${name}`),
];
const waiting = fix ? [] : files.filter((file) => file.endsWith('.cc'));
async function tidy() {
  for (let file; (file = waiting.pop());) {
    await promisify(execFile)('clang-tidy', ['--quiet', file, '--', ...flags]).catch((error) => {
      console.error(error.stdout || error.message);
      process.exitCode = 1;
    });
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, tidy));
