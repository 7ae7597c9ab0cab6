// Brings a checkout up to date: packages, libzstd, the addon, then dist/. Skips what is current.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { useLocalHeaders } from './support/headers.mjs';
import { installPackages } from './support/packages.mjs';

process.chdir(path.join(import.meta.dirname, '..'));
// Standard output belongs to whichever command runs after the build.
const stdio = ['ignore', 2, 2];
const node = (...args) => execFileSync(process.execPath, args, { stdio });

function newest(entry) {
  const stat = fs.statSync(entry, { throwIfNoEntry: false });
  if (!stat?.isDirectory()) return stat?.mtimeMs ?? 0;
  return Math.max(0, ...fs.readdirSync(entry).map((name) => newest(path.join(entry, name))));
}
const isStale = (product, sources) => sources.some((source) => newest(source) > newest(product));

installPackages();
node('deps/fetch.mjs');
await import('./shared-enums.mjs');

const addon = 'build/Release/zstd_mt.node';
if (isStale(addon, ['binding.gyp', 'binding', 'src', 'deps/zstd/ORIGIN', 'deps/zdict_shim.c'])) {
  console.error('Building the addon. The first build takes about a minute.');
  useLocalHeaders();
  const gyp = 'node_modules/node-gyp/bin/node-gyp.js';
  node(gyp, 'configure', '--loglevel=error');
  // Its output is a line for each file; warnings and errors come on the other stream.
  execFileSync(process.execPath, [gyp, 'build', '--loglevel=error', '--jobs=max'], {
    stdio: ['ignore', 'ignore', 2],
  });
  fs.utimesSync(addon, new Date(), new Date());
}

if (isStale('dist', ['lib', 'package.json', 'tsconfig.json', 'scripts/bundle.mjs'])) {
  node('scripts/bundle.mjs');
  node('node_modules/typescript/bin/tsc'); // the type declarations
}
