// The adapters lean on how node:http and node:http2 work inside, which changes between versions.
import { expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import { currentNode } from '../support/runtimes.mjs';
import { succeed } from './support/installs.mjs';

test('replies and request bodies act as plain ones on a recent Node too', async () => {
  const files = ['node-reply', 'reply-sequences', 'request-sequences', 'ownership', 'hosts'];
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--project=unit', '--maxWorkers=1'];
  const names = files.map((name) => `test/http/${name}.test.mjs`);
  const printed = await succeed(root, [currentNode(), ...vitest, ...names], { NO_COLOR: '1' });
  expect(`${printed}`).toContain(`Test Files  ${files.length} passed`);
});
