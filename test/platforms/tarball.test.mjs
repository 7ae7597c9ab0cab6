import * as tar from 'tar';
import { expect, test } from 'vitest';
import { packAsBuilt, sharedFolder } from '../system/support/installs.mjs';

const at = sharedFolder();

test('the tarball carries what "all" builds', { timeout: 3_600_000 }, async () => {
  const names = [];
  const file = await packAsBuilt(at('copy'), ['all']);
  tar.list({ file, sync: true, onReadEntry: (entry) => names.push(entry.path) });
  const shipped = names.filter((name) => /\.node$|LICENSE\.zstd$/.test(name));
  expect(shipped.map((name) => name.replace('package/prebuilds/', '')).sort()).toEqual([
    'darwin-arm64/LICENSE.zstd',
    'darwin-arm64/zstd-mt.node',
    'darwin-x64/LICENSE.zstd',
    'darwin-x64/zstd-mt.node',
    'linux-arm64/LICENSE.zstd',
    'linux-arm64/zstd-mt.glibc.node',
    'linux-arm64/zstd-mt.musl.node',
    'linux-x64/LICENSE.zstd',
    'linux-x64/zstd-mt.glibc.node',
    'linux-x64/zstd-mt.musl.node',
    'win32-x64/LICENSE.zstd',
    'win32-x64/zstd-mt.node',
  ]);
});
