import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { PassThrough, Writable } from 'node:stream';
import * as tar from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { decompress, listFrames, openSeekable } from 'zstd-mt';
import { openArchive, pack, unpack } from 'zstd-mt/tar';
import { KiB, MiB, noise } from '../support/data.mjs';
import { expectBytes, failure, inChild, scratchFolder } from '../support/harness.mjs';
import { describeFolder, makeFolder, namesIn, varied } from './support.mjs';

async function opened(file) {
  const archive = await openArchive(file);
  onTestFinished(() => archive.close());
  return archive;
}

const pathsIn = async (file) => (await opened(file)).entries.map(({ path }) => path);

test('a folder comes back as it was, through us and through node-tar', async () => {
  const at = scratchFolder();
  const folder = makeFolder(at('in'), varied());
  const seen = [];
  const packed = await pack(folder, at('a.zst'), { onProgress: (progress) => seen.push(progress) });
  const unpacked = await unpack(at('a.zst'), at('ours'));
  expect(describeFolder(at('ours'))).toEqual(describeFolder(folder));
  const { size } = fs.statSync(at('a.zst'));
  const { length: entries } = namesIn(folder);
  expect(packed).toEqual({ entries, bytesRead: unpacked.bytesWritten, bytesWritten: size });
  expect(unpacked).toMatchObject({ entries, bytesRead: size });

  const content = await decompress(fs.readFileSync(at('a.zst')));
  expect(seen.at(-1)).toMatchObject({ consumed: content.length, total: content.length });
  fs.writeFileSync(at('a.tar'), content);
  fs.mkdirSync(at('theirs'));
  tar.extract({ file: at('a.tar'), cwd: at('theirs'), sync: true, preservePaths: true });
  // Its blocking form gives a directory its time before it has filled it.
  const files = (name) =>
    describeFolder(name, { linkTimes: false }).filter((line) => !line.endsWith('directory'));
  expect(files(at('theirs'))).toEqual(files(folder));

  const reader = await openSeekable(at('a.zst'));
  onTestFinished(() => reader.close());
  expectBytes(await reader.read(0, Infinity), content);
  const listed = (await pathsIn(at('a.zst'))).map((path) => Buffer.from(path).toString('latin1'));
  expect(listed).toEqual(namesIn(folder));
});

test('keeps names that are not UTF-8 or hold a newline, and times before 1970', async () => {
  const at = scratchFolder();
  const folder = makeFolder(at('in'), { [`line\nbreak ${'é'.repeat(60)}`]: '1', old: '2' });
  const raw = (name) => Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(name, 'latin1')]);
  fs.writeFileSync(raw('caf\xe9'), '3');
  fs.symlinkSync(Buffer.from('\xfe'.repeat(120), 'latin1'), raw('\xff'.repeat(150)));
  fs.utimesSync(at('in/old'), new Date(-5000), new Date(-5000));
  await pack(folder, at('a.zst'));
  await unpack(at('a.zst'), at('out'));
  expect(describeFolder(at('out'))).toEqual(describeFolder(folder));
  const archive = await opened(at('a.zst'));
  expect(String(await archive.read('caf\udce9'))).toBe('3');
});

test('a wide and deep tree keeps its order, whatever the batches', async () => {
  const at = scratchFolder();
  const names = Array.from(
    { length: 600 },
    (_, i) => `${i % 23}/${i % 7}/${'d/'.repeat(i % 3)}${i}f`,
  );
  const folder = makeFolder(at('in'), Object.fromEntries(names.map((name) => [name, name])));
  await pack(folder, at('a.zst'));
  expect(await pathsIn(at('a.zst'))).toEqual(namesIn(folder));
  await unpack(at('a.zst'), at('out'));
  expect(describeFolder(at('out'))).toEqual(describeFolder(folder));
});

test('an empty folder makes an archive with no entries', async () => {
  const at = scratchFolder();
  await pack(makeFolder(at('in'), {}), at('a.zst'));
  expect(await pathsIn(at('a.zst'))).toEqual([]);
  expect(await unpack(at('a.zst'), at('out'))).toMatchObject({ entries: 0, bytesWritten: 0 });
  expect(namesIn(at('out'))).toEqual([]);
});

test('reproducible depends on the content alone', async () => {
  const at = scratchFolder();
  const big = noise(300 * KiB);
  const [run, data] = [
    { content: 'x', mode: 0o700 },
    { content: big, mode: 0o600 },
  ];
  makeFolder(at('one'), { run, 'd/data': data, twin: { same: 'd/data' } });
  makeFolder(at('two'), { twin: big, 'd/data': big, run: { ...run, mode: 0o775 } });
  fs.utimesSync(at('two/run'), 1, 1);
  const options = { reproducible: true, frameSize: 64 * KiB };
  await pack(at('one'), at('1.zst'), options);
  await inChild((zstd, data, args) => require('zstd-mt/tar').pack(...args), {
    argument: [at('two'), at('2.zst'), options],
    env: { ZSTD_MT_THREADS: '7', ZSTD_MT_ENCODER: 'libzstd' },
  });
  expectBytes(fs.readFileSync(at('2.zst')), fs.readFileSync(at('1.zst')));
  const archive = await opened(at('1.zst'));
  expect(archive.entries.map(({ mode }) => mode)).toEqual([0o755, 0o644, 0o755, 0o644]);
  await expect(pack(at('one'), at('3'), { ...options, adapt: true })).rejects.toThrow(/adapt/);
});

test('filter sees each entry once, and a directory that it drops is not entered', async () => {
  const at = scratchFolder();
  makeFolder(at('in'), { a: 'one', 'b/c': '', 'd/e': { link: 'x' }, f: { same: 'a' } });
  const seen = [];
  const filter = (path, entry) => seen.push(entry) && path !== 'b' && path !== 'a';
  await pack(at('in'), at('a.zst'), { filter });
  expect(seen.map(({ path }) => path).sort()).toEqual(['a', 'b', 'd', 'd/e', 'f']);
  expect(seen[0]).toMatchObject({ type: 'file', size: 3, mtime: fs.statSync(at('in/a')).mtime });
  await unpack(at('a.zst'), at('out'));
  expect(namesIn(at('out'))).toEqual(['d', 'd/e', 'f']);
  expect(fs.readFileSync(at('out/f'), 'utf8')).toBe('one');
  await expect(pack(at('in'), at('b'), { filter: async () => false })).rejects.toThrow(/async/);
});

// The filter runs after a file was listed, and before it is read.
test.each([
  ['vanishes', (file) => fs.rmSync(file), 'ENOENT'],
  ['shrinks', (file) => fs.truncateSync(file, 1), 'ZSTD_SIZE_MISMATCH'],
  ['grows', (file) => fs.appendFileSync(file, 'more'), 'ZSTD_SIZE_MISMATCH'],
  ['is rewritten', (file) => fs.writeFileSync(file, 'CONTENT'), 'ZSTD_SIZE_MISMATCH'],
  ['becomes a link', (file) => (fs.rmSync(file), fs.symlinkSync('other', file)), 'ELOOP'],
  ['becomes a directory', (file) => (fs.rmSync(file), fs.mkdirSync(file)), 'EISDIR'],
])('a file that %s is an error, and the old target stays', async (_, change, code) => {
  const at = scratchFolder();
  makeFolder(at(), { 'in/other': 'content', 'in/victim': 'content', 'a.zst': 'old' });
  const filter = (path) => (path === 'victim' && change(at('in/victim')), true);
  const error = await failure(() => pack(at('in'), at('a.zst'), { filter, overwrite: true }));
  expect(error).toMatchObject({
    code,
    entry: 'victim',
    message: expect.stringContaining('victim'),
  });
  expect(fs.readdirSync(at())).toEqual(['a.zst', 'in']);
  expect(fs.readFileSync(at('a.zst'), 'utf8')).toBe('old');
});

test('a socket is an error, unless it is left out', async () => {
  const at = scratchFolder();
  const server = net.createServer().listen(makeFolder(at('in'), { a: '' }) + '/s');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const error = await failure(() => pack(at('in'), at('a.zst')));
  expect(error).toMatchObject({ name: 'ZstdError', code: 'ZSTD_ENTRY', entry: 's' });
  await pack(at('in'), at('a.zst'), { filter: (_, { type }) => type !== 'socket' });
  expect(await pathsIn(at('a.zst'))).toEqual(['a']);
});

test('the archive never takes itself in', async () => {
  const at = scratchFolder();
  makeFolder(at(), { 'sub/a': 'a' });
  await pack(at(), at('sub/self.zst'));
  expect((await failure(() => pack(at(), at('sub/self.zst')))).code).toBe('EEXIST');
  await pack(at(), at('sub/self.zst'), { overwrite: true });
  expect(await pathsIn(at('sub/self.zst'))).toEqual(['sub', 'sub/a']);
  await pack(at(), fs.createWriteStream(at('sub/self.zst')));
  expect(await pathsIn(at('sub/self.zst'))).toEqual(['sub', 'sub/a']);
  // Under its other name, the old archive outlives the new one.
  fs.linkSync(at('sub/self.zst'), at('sub/kept.zst'));
  await pack(at(), at('sub/self.zst'), { overwrite: true });
  expect(await pathsIn(at('sub/self.zst'))).toEqual(['sub', 'sub/a', 'sub/kept.zst']);
});

test('a stream gets the bytes that a file does, and can feed unpack', async () => {
  const at = scratchFolder();
  const folder = makeFolder(at('in'), { a: noise(3 * MiB), b: 'b' });
  await pack(folder, at('a.zst'));
  const [through, chunks] = [new PassThrough(), []];
  through.pause().on('data', (chunk) => chunks.push(chunk));
  await Promise.all([pack(folder, through), unpack(through, at('out'))]);
  expectBytes(Buffer.concat(chunks), fs.readFileSync(at('a.zst')));
  expect(describeFolder(at('out'))).toEqual(describeFolder(folder));
});

test('a failure of either side reaches the other', async () => {
  const at = scratchFolder();
  makeFolder(at('in'), { a: noise(MiB) });
  const full = new Error('full');
  for (const stage of ['write', 'final']) {
    const methods = { write: (...args) => args[2](), [stage]: (...args) => args.at(-1)(full) };
    expect(await failure(() => pack(at('in'), new Writable(methods)))).toBe(full);
  }
  const target = new PassThrough();
  expect((await failure(() => pack(at('absent'), target))).code).toBe('ENOENT');
  expect(target).toMatchObject({ destroyed: true, writableEnded: false });
  const unopened = fs.createWriteStream(at('absent/a.zst'));
  expect((await failure(() => pack(at('in'), unopened))).code).toBe('ENOENT');
});

test('an abort leaves no target, and ends a wait for a stream that takes nothing', async () => {
  const at = scratchFolder();
  makeFolder(at('in'), { a: noise(MiB) });
  let controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  expect((await failure(() => pack(at('in'), at('a.zst'), options))).name).toBe('AbortError');
  expect(fs.readdirSync(at())).toEqual(['in']);

  controller = new AbortController();
  const stuck = new Writable({ write: () => controller.abort() });
  const error = await failure(() => pack(at('in'), stuck, { signal: controller.signal }));
  expect([error.name, stuck.destroyed]).toEqual(['AbortError', true]);
});

test('seekable: false writes one frame and nothing else', async () => {
  const at = scratchFolder();
  await pack(makeFolder(at('in'), { a: 'a' }), at('a.zst'), { seekable: false });
  expect(listFrames(fs.readFileSync(at('a.zst')))).toHaveLength(1);
  expect(await pathsIn(at('a.zst'))).toEqual(['a']);
});

test('refuses wrong arguments', async () => {
  const at = scratchFolder();
  makeFolder(at(), { file: '' });
  await expect(pack(at('file'), at('a'))).rejects.toThrow(/"folder" must be .* a directory/);
  await expect(pack(at(), {})).rejects.toThrow(/"target" must be a path or a Writable/);
  await expect(pack(at(), at('a'), { strip: 1 })).rejects.toThrow(/Unknown option "strip"/);
});
