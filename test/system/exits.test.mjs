// Each runtime ends its process in its own way, and must still remove unfinished targets.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { root, runOrFail, scratchFolder } from '../support/harness.mjs';
import { bun, deno } from '../support/runtimes.mjs';

test.each([
  ['Bun', () => [bun()]],
  ['Deno', () => [deno(), 'run', '--allow-all']],
])('an exit on %s leaves no temporary file', async (_, runtime) => {
  const at = scratchFolder();
  fs.writeFileSync(
    at('job.cjs'),
    `require(${JSON.stringify(root)}).compressFile('/dev/urandom', 'out');
    setInterval(() => require('node:fs').readdirSync('.').length > 1 && process.exit(), 5);`,
  );
  const [program, ...flags] = runtime();
  await runOrFail(program, [...flags, 'job.cjs'], { cwd: at(), timeout: 60_000 });
  expect(fs.readdirSync(at())).toEqual(['job.cjs']);
});
