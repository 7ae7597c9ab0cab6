import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compressSync, decompressSync, listFrames } from 'zstd-mt';
import { openArchive, pack, unpack } from 'zstd-mt/tar';
import { fixture, KiB, noise } from '../support/data.mjs';
import { expectBytes, failure, scratchFolder } from '../support/harness.mjs';
import { indexOf, withIndex } from './index-support.mjs';
import { archiveOf, hardlink, makeFolder, member, namesIn, tarOf, TIME } from './support.mjs';

const files = Object.fromEntries(
  [1, 2, 3, 4, 5, 6].map((i) => [`d/${i}`, noise(100 * KiB + i, i)]),
);

async function packed() {
  const at = scratchFolder();
  makeFolder(at('in'), { ...files, empty: '', link: { link: 'd/1' }, twin: { same: 'd/2' } });
  await pack(at('in'), at('a.zst'), { frameSize: 32 * KiB });
  return fs.readFileSync(at('a.zst'));
}

/** A source that counts what is read from it. */
function counted(bytes) {
  const source = { size: bytes.length, fetched: 0 };
  source.read = (at, length) => ((source.fetched += length), bytes.subarray(at, at + length));
  return source;
}

test('over HTTP, fetches only the index and the frames of a member', async () => {
  const bytes = await packed();
  let sent = 0;
  const server = http.createServer((request, response) => {
    const [start, end] = request.headers.range.match(/\d+/g).map(Number);
    sent += end + 1 - start;
    response.writeHead(206, { connection: 'close' }).end(bytes.subarray(start, end + 1));
  });
  onTestFinished(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const read = async (at, length) =>
    (await fetch(url, { headers: { range: `bytes=${at}-${at + length - 1}` } })).arrayBuffer();

  const archive = await openArchive({ size: bytes.length, read });
  expect(archive.entries).toHaveLength(10);
  expect(sent).toBeLessThan(KiB);
  expectBytes(await archive.read('d/4'), files['d/4']);
  expect(sent).toBeLessThan((100 + 2 * 32 + 2) * KiB);
});

test.each([
  ['our index', (bytes) => bytes],
  [
    'only a seek table',
    (bytes) => compressSync(decompressSync(bytes), { seekable: true, frameSize: 50_000 }),
  ],
  ['one frame', (bytes) => compressSync(decompressSync(bytes))],
])('lists and reads an archive with %s', async (_, recode) => {
  const archive = await openArchive(recode(await packed()));
  const entry = (path, type, mode, age, linkTarget) => {
    return { path, type, size: 0, mode, mtime: new Date(1000 * (TIME + age)), linkTarget };
  };
  const mode = 0o666 & ~process.umask();
  expect(archive.entries.slice(-3)).toEqual([
    entry('empty', 'file', mode, 7),
    entry('link', 'symlink', 0o777, 8, 'd/1'),
    entry('twin', 'hardlink', mode, 9, 'd/2'),
  ]);
  const wanted = Object.entries({ ...files, empty: '', twin: files['d/2'], './d/1': files['d/1'] });
  await Promise.all(
    wanted.map(async ([path, content]) => {
      expectBytes(await archive.read(path), content);
      expectBytes(await buffer(archive.createReadStream(path)), content);
    }),
  );
  for (const path of ['absent', 'd', 'link']) {
    const error = { code: 'ZSTD_ENTRY', entry: path };
    expect(await failure(() => archive.read(path))).toMatchObject(error);
    expect(await failure(() => buffer(archive.createReadStream(path)))).toMatchObject(error);
  }
  const unfinished = failure(() => archive.read('d/6'));
  await archive.close();
  expect((await unfinished).code).toBe('ZSTD_STATE');
  expect((await failure(() => archive.read('empty'))).code).toBe('ZSTD_STATE');
});

test('gives the last of two members with one name, as unpack does', async () => {
  const archive = await openArchive(
    archiveOf(member('a', '1'), hardlink('b', 'a'), member('a', '2')),
  );
  expect([String(await archive.read('a')), String(await archive.read('b'))]).toEqual(['2', '1']);
});

test('keeps its limits, and a damaged frame spoils only its own members', async () => {
  const bytes = await packed();
  expect((await failure(() => openArchive(bytes, { maxEntries: 9 }))).code).toBe(
    'ZSTD_OUTPUT_LIMIT',
  );
  bytes[150 * KiB] ^= 1;
  const archive = await openArchive(bytes, { maxOutputSize: 100 * KiB + 5 });
  expect(await failure(() => archive.read('d/2'))).toMatchObject({
    code: 'ZSTD_CHECKSUM',
    entry: 'd/2',
  });
  expect((await failure(() => archive.read('d/6'))).code).toBe('ZSTD_OUTPUT_LIMIT');
  expectBytes(await archive.read('d/5'), files['d/5']);
});

test('a scan goes on to the last checksum', async () => {
  const bytes = archiveOf(member('a', 'a'));
  bytes[bytes.length - 1] ^= 1;
  expect((await failure(() => openArchive(bytes))).code).toBe('ZSTD_CHECKSUM');
});

describe('the index', () => {
  const [a, b] = [noise(5000, 1), noise(5000, 2)];
  const tar = tarOf(member('a', a), member('b', b));
  const record = (path, fields) => ({ path, size: 5000, mode: 0o644, mtime: TIME, ...fields });

  test('is read as the manual describes it', async () => {
    const source = counted(withIndex(tar, indexOf([record('a'), record('b')])));
    const archive = await openArchive(source);
    expect(source.fetched).toBeLessThan(200);
    expectBytes(await archive.read('b'), b);
  });

  test.each([
    ['its name', [record('b'), record('a')]],
    ['its size', [record('a', { size: 4999 }), record('b')]],
    ['its mode', [record('a', { mode: 0o755 }), record('b')]],
    ['its place', [record('x', { size: 4500 }), record('a', { headerBlocks: 2 })]],
    [
      'being a link',
      [record('b'), record('a', { flag: '1', size: 0, link: 'b', headerBlocks: 11 })],
    ],
  ])('cannot lie about a member by %s', async (_, records) => {
    const archive = await openArchive(withIndex(tar, indexOf(records)));
    expect(await failure(() => archive.read('a'))).toMatchObject({
      code: 'ZSTD_CORRUPT',
      entry: 'a',
    });
  });

  const sound = indexOf([record('x'), record('y')]);
  test.each([
    ['leaves a member out', indexOf([record('a')])],
    ['is of a later version', Buffer.from(sound).fill(2, 16, 17)],
    ['is damaged', Buffer.from(sound).fill(7, 40, 42)],
  ])('is passed over if it %s', async (_, index) => {
    const archive = await openArchive(withIndex(tar, index));
    expect(archive.entries.map(({ path }) => path)).toEqual(['a', 'b']);
    expectBytes(await archive.read('a'), a);
  });
});

describe('an archive that was stored with version 1 of the index', () => {
  const stored = fs.readFileSync(fixture('folder-index-1.tar.zst'));
  const long = `docs/${'long-'.repeat(25)}größe.txt`;

  test('is listed from its index, and opens whole', async () => {
    const source = counted(stored);
    const archive = await openArchive(source);
    const index = listFrames(stored).at(-2);
    expect(source.fetched).toBeLessThanOrEqual(stored.length - index.offset + 9);
    expect(
      archive.entries.map((it) => [
        it.path,
        it.type,
        it.size,
        it.mode,
        +it.mtime / 1000 - TIME,
        it.linkTarget,
      ]),
    ).toEqual([
      ['docs', 'directory', 0, 0o755, 0, undefined],
      [long, 'file', 600, 0o644, 1, undefined],
      ['latest', 'symlink', 0, 0o777, 2, 'run'],
      ['run', 'file', 3, 0o700, 4, undefined],
      ['twin', 'hardlink', 0, 0o700, 4, 'run'],
    ]);
    expectBytes(await archive.read(long), noise(600));
    expect(String(await archive.read('twin'))).toBe('go\n');
    const at = scratchFolder();
    await unpack(stored, at());
    expect(namesIn(at())).toHaveLength(5);
  });
});
