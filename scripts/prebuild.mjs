// Fills prebuilds/. See prebuilds/README.md.
// Usage: npm run prebuild -- [--out FOLDER] [all | TARGET...]
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { TARGETS } from './prebuild/targets.mjs';
import { buildWithZig } from './prebuild/zig.mjs';
import { installPackages } from './support/packages.mjs';

process.chdir(path.join(import.meta.dirname, '..'));
const { values, positionals } = parseArgs({
  options: { out: { type: 'string', default: 'prebuilds' } },
  allowPositionals: true,
});
const host = `${process.platform}-${process.arch}`;
const hasZig = host === 'linux-x64';

/** Where our zig does not run, macOS and Windows can still ship their own build. */
function buildWithNodeGyp() {
  execFileSync(process.execPath, ['scripts/build.mjs'], { stdio: 'inherit' });
  return 'build/Release/zstd_mt.node';
}

async function prebuild(target) {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-prebuild-'));
  try {
    const addon = hasZig ? await buildWithZig(target, scratch) : buildWithNodeGyp();
    const file = path.join(values.out, TARGETS[target].file);
    fs.cpSync(addon, file);
    fs.cpSync('deps/zstd/LICENSE', path.join(file, '..', 'LICENSE.zstd'));
    console.log(file);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

const possible = Object.keys(TARGETS).filter(
  (target) => hasZig || (target === host && process.platform !== 'linux'),
);
const asked = positionals.length > 0 ? positionals : [host];
const targets = new Set(asked.flatMap((name) => (name === 'all' ? Object.keys(TARGETS) : name)));
const impossible = [...targets].find((target) => !possible.includes(target));
if (impossible) {
  const choice = possible.join(', ') || 'nothing';
  console.error(`${host} cannot prebuild "${impossible}". It can prebuild: ${choice}`);
  process.exit(2);
}

installPackages();
for (const target of targets) await prebuild(target);
