import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { sourcesFor } from '../../deps/sources.mjs';

const root = path.join(import.meta.dirname, '..', '..');

/** Links a C++ program with the very object files of the addon, and gives its path in build/. */
export function linkWithEngine(source) {
  const built = 'build/Release/obj.target';
  const { engine, defines } = sourcesFor(process.platform);
  const objects = engine.map((file) => `${built}/zstd_mt/${file.replace(/\.cc$/, '.o')}`);
  if (!objects.every((file) => fs.existsSync(path.join(root, file)))) {
    throw new Error('The addon was not built here by node-gyp. Run `npm run compile` first.');
  }
  const program = path.join(root, 'build', path.parse(source).name);
  const flags = ['-std=c++17', '-O2', '-pthread', ...defines.map((name) => `-D${name}`)];
  const inputs = ['-Isrc', '-isystem', 'deps/zstd/lib', source, ...objects, `${built}/zstd.a`];
  execFileSync('c++', [...flags, ...inputs, '-o', program], { cwd: root });
  return program;
}
