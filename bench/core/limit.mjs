import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..', '..');
const program = path.join(root, 'build', 'limit');

/** Links bench/native/limit.cc with the very object files of the addon. */
export function buildLimit() {
  const objects = ['base/pages', 'encode/thread_pool', 'encode/job_queue', 'base/scheduler'].map(
    (name) => `build/Release/obj.target/zstd_mt/src/${name}.o`,
  );
  const flags = ['-std=c++17', '-O2', '-pthread', '-DZSTD_STATIC_LINKING_ONLY', '-Isrc'];
  const inputs = ['bench/native/limit.cc', ...objects, 'build/Release/obj.target/zstd.a'];
  execFileSync('c++', [...flags, '-Ideps/zstd/lib', ...inputs, '-o', program], { cwd: root });
}

/** Starts the plain loop over `content`, which verifies its own output. `run` makes one pass. */
export async function startLimit(content, { mode, pieceSize, threads, dictionary }) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-bench-'));
  const save = (name, bytes) => (fs.writeFileSync(path.join(folder, name), bytes), name);
  try {
    const args = [mode, save('input', content), pieceSize, threads].map(String);
    if (dictionary) args.push(save('dictionary', dictionary));
    const child = spawn(program, args, { cwd: folder, stdio: ['pipe', 'pipe', 'inherit'] });
    const passes = child.stdout[Symbol.asyncIterator]();
    const run = async () => {
      child.stdin.write('.');
      if ((await passes.next()).done) throw new Error('The plain loop failed');
    };
    await run();
    return { name: 'limit', run, close: () => child.stdin.end() };
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}
