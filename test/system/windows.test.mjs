// The Windows prebuild, under wine with Node's own Windows binary.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { MiB, text } from '../support/data.mjs';
import { expectBytes, root, scratchFolder } from '../support/harness.mjs';
import { windowsNode } from '../support/runtimes.mjs';
import {
  attempt,
  copyJob,
  expectLibraryJob,
  expectMainJob,
  expectSystemJob,
  install,
  packAsBuilt,
  sharedFolder,
  succeed,
} from './support/installs.mjs';
import { testFolders } from './support/windows-folders.mjs';
import { wineIn } from './support/wine.mjs';

const at = sharedFolder();
const project = at('a project');
const installed = (name) => path.join(project, 'node_modules/zstd-mt', name);
const wine = wineIn(at('wine'));
const node = () => wine.command(windowsNode());
const main = installed('dist/cli/main.js');
const input = text(2 * MiB);

beforeAll(async () => {
  await install(project, ['--ignore-scripts', await packAsBuilt(at('copy'), ['win32-x64'])]);
  await wine.start();
}, 1_200_000); // zig first builds its C++ library
afterAll(wine.stop);

/** A folder that holds `input` under each of `names`. */
function folderWith(...names) {
  const folder = scratchFolder();
  for (const name of names) {
    fs.mkdirSync(path.dirname(folder(name)), { recursive: true });
    fs.writeFileSync(folder(name), input);
  }
  return folder;
}

/** Runs `script(zstd, main)` on Windows in `cwd`, and gives what it returns. It is sent as text. */
async function onWindows(cwd, script) {
  const file = path.join(project, 'script.cjs');
  const call = `(${script})(require('zstd-mt'), ${JSON.stringify(main)})`;
  fs.writeFileSync(file, `${call}.then((result) => console.log(JSON.stringify(result ?? null)));`);
  return JSON.parse(await succeed(cwd, [...node(), file], wine.env));
}

test('needs only the libraries that come with Windows 10, and exports no libzstd', async () => {
  const addon = installed('prebuilds/win32-x64/zstd-mt.node');
  const headers = String(await succeed(root, ['objdump', '-p', addon]));
  const libraries = [...headers.matchAll(/DLL Name: (\S+)/g)].map(([, name]) => name);
  expect(libraries).toContain('KERNEL32.dll');
  expect(libraries.filter((name) => !/^(KERNEL32\.|ntdll\.|api-ms-win-)/i.test(name))).toEqual([]);
  expect(headers).toMatch(/\] napi_register_module_v1$/m);
  expect(headers).not.toMatch(/ZSTD_|ZDICT_/);
});

test('does the main job', () => expectMainJob(project, node(), wine.env));

test('handles files, aborts and Workers', () => expectSystemJob(project, node(), wine.env));

test('loads in a Node of another name, as Electron is', () => {
  fs.copyFileSync(windowsNode(), at('app.exe'));
  const command = [...wine.command(at('app.exe')), copyJob('main-job.mjs', project)];
  return expectLibraryJob(project, command, wine.env);
});

test('overwrite waits for a target that is open for a moment', async () => {
  const folder = folderWith('input', 'target');
  const refused = await onWindows(folder(), async (zstd) => {
    const fs = require('node:fs');
    const fd = fs.openSync('target');
    fs.writeFileSync('other', '');
    const plainRename = await fs.promises.rename('other', 'target').catch((error) => error.code);
    const onProgress = ({ consumed }) => {
      if (consumed === fs.statSync('input').size) held ??= setTimeout(fs.closeSync, 300, fd);
    };
    let held;
    await zstd.compressFile('input', 'target', { overwrite: true, onProgress });
    return plainRename;
  });
  expect(refused).toBe('EPERM');
  expectBytes(await succeed(folder(), ['zstd', '-dc', 'target']), input);
});

describe('folders', () => testFolders(onWindows));

test('a log has one writer and any readers, and is mended after a cut', async () => {
  const folder = folderWith();
  const refusal = await onWindows(folder(), async (zstd) => {
    const fs = require('node:fs');
    const first = await zstd.open('log', 'a', { seekable: true });
    await Promise.all([first.write('one two'), first.flush()]);
    const code = await zstd.open('log', 'w').catch((error) => error.code);
    const flushed = fs.readFileSync('log');
    await first.close();
    fs.writeFileSync('log', flushed.subarray(0, -3));
    for (const text of ['2', '3']) {
      const next = await zstd.open('log', 'a', { seekable: true });
      await Promise.all([next.write(text), next.close()]);
    }
    return code;
  });
  expect(refusal).toBe('ZSTD_STATE');
  expectBytes(await succeed(folder(), ['zstd', '-dc', 'log']), 'one 23');
});

describe('the command', () => {
  const command = (folder, ...args) => attempt(folder(), [...node(), main, ...args], wine.env);
  const names = (folder) => fs.readdirSync(folder(), { recursive: true }).sort();

  test('expands wildcards, which the shells of Windows leave to it', async () => {
    const folder = folderWith('a.log', 'B.LOG', 'c.txt', 'sub/d1.txt', 'sub/d22.txt');
    expect(await command(folder, '-q', '*.log', 'sub\\d?.txt')).toMatchObject({ code: 0 });
    expect(names(folder).filter((name) => name.endsWith('.zst'))).toEqual([
      'B.LOG.zst',
      'a.log.zst',
      'sub/d1.txt.zst',
    ]);
    const { code, stderr } = await command(folder, '*.absent');
    expect(code).toBe(1);
    expect(stderr).toContain('*.absent');
  });

  test.each(['NUL', 'nul', '\\\\.\\NUL'])('makes no file for -o %s', async (name) => {
    const folder = folderWith('input');
    expect(await command(folder, '-q', 'input', '-o', name)).toMatchObject({ code: 0, stderr: '' });
    expect(names(folder)).toEqual(['input']);
  });

  test('reads and writes pipes', async () => {
    const folder = folderWith('input');
    await onWindows(folder(), async (_, main) => {
      const fs = require('node:fs');
      const { pipeline } = require('node:stream/promises');
      const [packing, unpacking] = [[], ['-d']].map((flags) =>
        require('node:child_process').spawn(process.execPath, [main, ...flags]),
      );
      await Promise.all([
        pipeline(fs.createReadStream('input'), packing.stdin),
        pipeline(packing.stdout, unpacking.stdin),
        pipeline(unpacking.stdout, fs.createWriteStream('output')),
      ]);
    });
    expectBytes(fs.readFileSync(folder('output')), input);
  });

  test('says nothing when its reader has closed the pipe', async () => {
    const folder = folderWith('input');
    await succeed(folder(), ['zstd', 'input']);
    const said = await onWindows(folder(), async (_, main) => {
      const child = require('node:child_process').spawn(process.execPath, [
        main,
        '-dc',
        'input.zst',
      ]);
      child.stdout.once('data', () => child.stdout.destroy());
      return require('node:stream/consumers').text(child.stderr);
    });
    expect(said).toBe('');
  });
});
