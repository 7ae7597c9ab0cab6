// The main job through each bundler, and then away from the project, as when it is deployed.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { promisify } from 'node:util';
import { runInThisContext } from 'node:vm';
import { beforeAll, describe, expect, test } from 'vitest';
import { root, scratchFolder } from '../support/harness.mjs';
import { toolFile } from '../support/runtimes.mjs';
import {
  attempt,
  copyJob,
  expectLibraryJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from './support/installs.mjs';

const at = sharedFolder();
const project = at('project');
const tool = (name) => createRequire(import.meta.url)(toolFile(name));
const manual = fs.readFileSync(path.join(root, 'docs/installing.md'), 'utf8');
let job;

beforeAll(async () => {
  await install(project, ['--ignore-scripts', await packAsBuilt(at('copy'))]);
  job = copyJob('main-job.mjs', project);
});

const esbuild = (format) => async (output, setting) => {
  const flags = ['--bundle', '--platform=node', `--format=${format}`, '--log-level=warning'];
  const command = [
    toolFile('@esbuild/linux-x64/bin/esbuild'),
    job,
    `--outfile=${output}`,
    ...flags,
  ];
  const result = await attempt(project, [...command, ...(setting ? [setting] : [])]);
  expect(result).toMatchObject({ code: 0, stderr: '' });
};

async function webpack(output, setting = '') {
  const stats = await promisify(tool('webpack'))({
    mode: 'production',
    target: 'node',
    context: project,
    entry: job,
    output: { path: path.dirname(output), filename: path.basename(output) },
    ...runInThisContext(`({ ${setting} })`),
  });
  expect(stats.toString('errors-warnings')).toBe('webpack compiled successfully');
}

/** A copy of `file` in a folder of its own, with no node_modules above it. */
function deploy(file) {
  const copy = scratchFolder()('app', 'dist', path.basename(file));
  fs.cpSync(file, copy);
  return copy;
}

const expectToRun = (file) => expectLibraryJob('/', [process.execPath, file]);
const PRINT_ERROR = 'import(process.argv[1]).catch((error) => console.log(error.message))';
const errorOf = async (file) =>
  String(await succeed('/', [process.execPath, '-e', PRINT_ERROR, file]));

describe.each([
  ['esbuild', 'esbuild.cjs', esbuild('cjs')],
  ['esbuild', 'esbuild.mjs', esbuild('esm')],
  ['webpack', 'webpack.cjs', webpack],
])('%s, making %s', (bundler, name, bundle) => {
  const output = path.join(project, 'out', name);
  beforeAll(() => bundle(output));

  test('needs no setting where the package is installed', () => expectToRun(output));

  test('elsewhere, gives the line from the docs, which works', async () => {
    const deployed = deploy(output);
    const [, setting] = new RegExp(`^ +${bundler}: (.+)$`, 'm').exec(await errorOf(deployed));
    expect(manual).toContain(setting);
    await bundle(deployed, setting);
    expect(fs.readFileSync(deployed, 'utf8')).not.toContain('its native addon');
    const packages = path.join(project, 'node_modules');
    fs.cpSync(packages, path.join(deployed, '../../node_modules'), { recursive: true });
    await expectToRun(deployed);
  });

  test("refuses another version's addon", async () => {
    const deployed = deploy(output);
    const other = path.join(deployed, '../node_modules/zstd-mt');
    fs.cpSync(path.join(project, 'node_modules/zstd-mt'), other, { recursive: true });
    fs.writeFileSync(path.join(other, 'package.json'), '{ "version": "0.0.1" }');
    expect(await errorOf(deployed)).toMatch(/install version \d\S+ where the bundle runs/);
  });
});

test('ncc takes the addon along, with no setting', async () => {
  const out = scratchFolder()('app');
  const ncc = [process.execPath, toolFile('@vercel/ncc/dist/ncc/cli.js')];
  await succeed(project, [...ncc, 'build', job, '--no-cache', '-o', out]);
  await expectToRun(path.join(out, 'index.mjs'));
});

test('the file tracer of Next.js and Vercel takes the addon along', async () => {
  const out = scratchFolder();
  const { fileList } = await tool('@vercel/nft').nodeFileTrace([job], { base: project });
  for (const name of fileList) fs.cpSync(path.join(project, name), out(name));
  expect([...fileList].filter((name) => /\.(c|cc|h)$/.test(name))).toEqual([]);
  await expectToRun(out('main-job.mjs'));
});
