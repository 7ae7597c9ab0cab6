import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { linkWithEngine } from '../../scripts/support/link-engine.mjs';

const program = path.join(import.meta.dirname, '..', '..', 'build', 'limit');

export function buildLimit() {
  linkWithEngine('bench/native/limit.cc');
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
