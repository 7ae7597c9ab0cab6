import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { run, scratchFolder } from '../support/harness.mjs';

test('the lint of the layers of src/ finds an include that goes up or across, and a new folder', async () => {
  const at = scratchFolder();
  for (const [name, included] of Object.entries({
    'base/up.h': 'pipeline/down.h',
    'decode/across.h': '../encode/coder.h',
    'encode/coder.h': 'zstd.h',
    'new/part.h': 'base/up.h',
    'pipeline/down.h': 'base/up.h',
  })) {
    fs.mkdirSync(path.dirname(at(name)));
    fs.writeFileSync(at(name), `#include "${included}"\n`);
  }
  const { code, stderr } = await run(process.execPath, ['scripts/lint-layers.mjs', at()]);
  expect(code).toBe(1);
  expect(stderr.match(/^\S+/gm).sort()).toEqual([
    'src/base/up.h',
    'src/decode/across.h',
    'src/new/part.h',
  ]);
});
