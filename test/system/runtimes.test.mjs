import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/harness.mjs';
import { bun, currentNode, deno } from '../support/runtimes.mjs';
import {
  expectMainJob,
  expectSystemJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from './support/installs.mjs';

const at = sharedFolder();
const project = at('project');

beforeAll(async () => {
  await install(project, ['--ignore-scripts', await packAsBuilt(at('copy'))]);
});

test('the unit suite passes on a current Node', { timeout: 900_000 }, async () => {
  const vitest = 'node_modules/vitest/vitest.mjs run --project unit --reporter=dot --reporter=json';
  await succeed(root, [currentNode(), ...vitest.split(' '), `--outputFile=${at('report.json')}`], {
    // For tests that start a script by its #! line.
    PATH: path.dirname(currentNode()) + path.delimiter + process.env.PATH,
  });
  expect(JSON.parse(fs.readFileSync(at('report.json'), 'utf8')).numPassedTests).toBeGreaterThan(0);
});

test('the main job runs on Bun', () => expectMainJob(project, [bun()]));

test('files, aborts and Workers work on Bun', () => expectSystemJob(project, [bun()]));

test('the main job runs on Deno', () => {
  const permissions = ['read', 'write', 'env', 'sys', 'ffi'].map((name) => `--allow-${name}`);
  return expectMainJob(project, [deno(), 'run', ...permissions], { DENO_DIR: at('deno') });
});
