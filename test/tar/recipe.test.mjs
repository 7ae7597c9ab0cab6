import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { root, run, scratchFolder } from '../support/harness.mjs';
import { member, tarOf } from './support.mjs';

test("the manual's recipe for another tar library meets a checksum far past the end marker", async () => {
  const manual = fs.readFileSync(path.join(root, 'docs/folders.md'), 'utf8');
  const [, recipe] = /## With another tar library[^]*?```js\n([^]*?)```/.exec(manual);
  const sound = compressSync(Buffer.concat([tarOf(member('a', 'content')), Buffer.alloc(3e6)]));
  const damaged = Buffer.from(sound);
  damaged[damaged.length - 1] ^= 1;
  const [passed, failed] = await Promise.all(
    [sound, damaged].map(async (archive) => {
      const at = scratchFolder();
      fs.writeFileSync(at('build.tar.zst'), archive);
      fs.mkdirSync(at('restored'));
      const script = `process.chdir(${JSON.stringify(at())});\n${recipe}`;
      return { at, ...(await run(process.execPath, ['--input-type=module', '-e', script])) };
    }),
  );
  expect([passed.code, fs.readFileSync(passed.at('restored/a'), 'utf8')]).toEqual([0, 'content']);
  expect([failed.code, failed.stderr]).toEqual([1, expect.stringContaining('ZSTD_CHECKSUM')]);
});
