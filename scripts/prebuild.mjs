// Fills prebuilds/. See prebuilds/README.md.
// Usage: npm run prebuild -- [--out FOLDER] [all | TARGET...]
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { TARGETS } from './prebuild/targets.mjs';
import { useLocalHeaders } from './support/headers.mjs';
import { installPackages } from './support/packages.mjs';

process.chdir(path.join(import.meta.dirname, '..'));
const { values, positionals } = parseArgs({
  options: { out: { type: 'string', default: 'prebuilds' } },
  allowPositionals: true,
});
const host = `${process.platform}-${process.arch}`;
const hasZig = host === 'linux-x64';

/** Where our zig does not run, macOS and Windows can still ship their own build, by node-gyp. */
function stageForNodeGyp(scratch) {
  const needed = [
    'package.json',
    'binding.gyp',
    'binding',
    'src',
    'deps',
    'node_modules/node-addon-api',
  ];
  for (const name of needed) fs.cpSync(name, path.join(scratch, name), { recursive: true });
  useLocalHeaders();
  return { strip: true };
}

/** Works in a folder apart, because prebuildify takes the addon out of build/. */
async function prebuild(target) {
  const { default: prebuildify } = await import('prebuildify');
  const [platform, arch, libc = 'glibc'] = target.split('-');
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-prebuild-'));
  try {
    const builder = hasZig
      ? { nodeGyp: path.resolve('scripts/prebuild/as-node-gyp.mjs') }
      : stageForNodeGyp(scratch);
    await promisify(prebuildify)({
      ...builder,
      cwd: scratch,
      name: 'zstd-mt',
      targets: [process.versions.node],
      napi: true,
      platform,
      arch,
      libc,
      tagLibc: platform === 'linux',
    });
    const file = path.join(values.out, TARGETS[target].file);
    fs.cpSync(path.join(scratch, 'prebuilds', TARGETS[target].file), file);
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
await import('../deps/fetch.mjs');
for (const target of targets) await prebuild(target);
