import fs from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { compressSync } from 'zstd-mt';
import { unpack } from 'zstd-mt/tar';
import { MiB, noise, pieces } from '../support/data.mjs';
import { eventually, expectBytes, failure, inChild, scratchFolder } from '../support/harness.mjs';
import {
  archiveOf,
  describeFolder,
  directory,
  hardlink,
  makeFolder,
  member,
  namesIn,
  patched,
  pax,
  symlink,
  tarOf,
  TIME,
} from './support.mjs';

const read = (file) => fs.readFileSync(file, 'utf8');

/** The error of an archive that must be refused, and must leave nothing behind. */
async function refusal(archive, options) {
  const at = scratchFolder();
  const error = await failure(() => unpack(archive, at('above/out'), options));
  expect(fs.readdirSync(at())).toEqual([]);
  return error;
}

test('reads a path, bytes, a Readable and a web stream', async () => {
  const at = scratchFolder();
  const content = noise(3 * MiB);
  const archive = compressSync(tarOf(member('a/b', content), member('c', 'c')), {
    frameSize: 100_001,
  });
  fs.writeFileSync(at('a.zst'), archive);
  const sources = [
    at('a.zst'),
    archive,
    Readable.from(pieces(archive, 70_001)),
    new Blob([archive]).stream(),
  ];
  for (const [i, source] of sources.entries()) {
    const result = await unpack(source, at(`${i}/`));
    expect(result).toEqual({ entries: 2, bytesRead: archive.length, bytesWritten: 3 * MiB + 1 });
    expectBytes(fs.readFileSync(at(`${i}/a/b`)), content);
  }
});

test('reads the rarer forms', async () => {
  const at = scratchFolder();
  const long = 'l'.repeat(200);
  await unpack(
    archiveOf(
      directory('./'),
      patched(member('label'), 156, 'V'),
      pax({ comment: 'a commit', mtime: 5 }, 'GlobalExtendedHeader'),
      member('./global//time', 'g'),
      pax({ path: 'new\nline', size: 3, mtime: '7.25' }),
      member('short', 'pax', { size: 0 }),
      member('././@LongLink', `${long}\0`, { type: 'NextFileHasLongPath' }),
      member('././@LongLink', `${long}/x\0`, { type: 'NextFileHasLongLinkpath' }),
      symlink('cut', 'cut'),
      patched(member('binary', 'size'), 124, `\x80${'\0'.repeat(10)}\x04`),
      patched(member('v7/'), 156, '\0'),
      member('contiguous', '7', { type: 'ContiguousFile' }),
    ),
    at(),
  );
  expect(namesIn(at())).toEqual([
    'binary',
    'contiguous',
    'global',
    'global/time',
    long,
    'new\nline',
    'v7',
  ]);
  expect([read(at('binary')), read(at('new\nline'))]).toEqual(['size', 'pax']);
  expect(['global/time', 'new\nline'].map((name) => fs.statSync(at(name)).mtimeMs)).toEqual([
    5000, 7250,
  ]);
  expect(fs.readlinkSync(at(long))).toBe(`${long}/x`);
  expect(fs.statSync(at('v7')).isDirectory()).toBe(true);
});

test('takes a checksum of signed bytes, and a very large one', async () => {
  const at = scratchFolder();
  const signed = patched(member('é'), 0, '\xc3\xa9');
  signed.write(
    (parseInt(signed.toString('latin1', 148, 154), 8) - 512).toString(8).padStart(6, '0'),
    148,
  );
  await unpack(archiveOf(signed, patched(member('full'), 157, '\xff'.repeat(355))), at());
  expect(fs.readdirSync(at()).sort()).toEqual(['full', 'é']);
});

test('of two members with one name the later stands, and a link keeps the earlier', async () => {
  const at = scratchFolder();
  // The large members between them put the two in different batches.
  const filler = (i) => member(`filler${i}`, Buffer.alloc(1.5 * MiB));
  await unpack(
    archiveOf(
      ...[member('a', 'first'), symlink('b', 'x'), member('c', 'file'), filler(0)],
      ...[hardlink('kept', 'a'), hardlink('a', 'a'), hardlink('b2', 'b'), filler(1)],
      ...[member('a', 'second'), member('b', 'file'), symlink('c', 'y'), filler(2)],
      hardlink('late', 'a'),
    ),
    at(),
  );
  expect(['a', 'kept', 'late', 'b'].map((name) => read(at(name)))).toEqual([
    'second',
    'first',
    'second',
    'file',
  ]);
  expect(['b2', 'c'].map((name) => fs.readlinkSync(at(name)))).toEqual(['x', 'y']);
});

test('strip and filter choose and place the entries', async () => {
  const at = scratchFolder();
  const archive = archiveOf(
    ...[member('top', ''), directory('./pkg/'), member('pkg/a', 'a'), hardlink('pkg/b', 'pkg/a')],
    ...[member('pkg/pipe', '', { type: 'FIFO' }), member('pkg/big', noise(5000))],
  );
  const filter = (path, { type }) => type !== 'fifo' && path !== 'pkg/big';
  const result = await unpack(archive, at(), { strip: 1, filter, maxOutputSize: 1 });
  expect([result.entries, namesIn(at())]).toEqual([2, ['a', 'b']]);
  const error = await refusal(archive, { filter: (path) => path !== 'pkg/a' });
  expect(error).toMatchObject({ code: 'ZSTD_ENTRY', entry: 'pkg/b' });
});

test('sets no setuid or setgid bit, and fills a directory before it locks it', async () => {
  const at = scratchFolder();
  await unpack(archiveOf(directory('d', 0o2500), member('d/f', 'x', { mode: 0o6700 })), at('out'));
  const [folder, file] = ['out/d', 'out/d/f'].map((name) => fs.statSync(at(name)));
  expect([folder.mode & 0o7777, file.mode & 0o7777, folder.mtimeMs]).toEqual([
    0o500,
    0o700,
    1000 * TIME,
  ]);
  fs.chmodSync(at('out/d'), 0o700);
});

test.each([
  ['a device', [member('x', '', { type: 'CharacterDevice' })]],
  ['a FIFO', [member('x', '', { type: 'FIFO' })]],
  ['a sparse file', [patched(member('x', 'data'), 156, 'S')]],
  ['a sparse file', [pax({ 'GNU.sparse.major': 1, 'GNU.sparse.name': 'x' }), member('made-up')]],
  ['unknown type', [patched(member('x', 'data'), 156, 'M')]],
  ['a link to nothing', [symlink('x', '')]],
  ['an earlier directory', [directory('x'), member('x')]],
])('names what it cannot make: %s', async (what, members) => {
  const error = await refusal(archiveOf(member('fine'), ...members));
  expect(error).toMatchObject({ name: 'ZstdError', code: 'ZSTD_ENTRY', entry: 'x' });
  expect(error.message).toMatch(new RegExp(`'x' .*${what}`));
});

describe('a damaged archive is refused', () => {
  const first = member('first', noise(2000));
  const whole = archiveOf(first);
  const flipped = Buffer.from(whole);
  flipped[flipped.length - 1] ^= 1;

  test.each([
    ['a wrong checksum after the end marker', flipped, 'ZSTD_CHECKSUM'],
    ['a cut frame', whole.subarray(0, -2), 'ZSTD_TRUNCATED'],
    ['stray bytes', Buffer.concat([whole, Buffer.from('stray')]), 'ZSTD_NOT_ZSTD'],
    ['cut content', compressSync(first.subarray(0, 1000)), 'ZSTD_TRUNCATED'],
    ['no end marker', compressSync(first), 'ZSTD_TRUNCATED'],
    ['half an end marker', compressSync(tarOf(first).subarray(0, -512)), 'ZSTD_TRUNCATED'],
    ['a second tar', Buffer.concat([whole, whole]), 'ZSTD_CORRUPT'],
    ['a wrong header', archiveOf(first, member('b').fill(1, 0, 1)), 'ZSTD_CORRUPT'],
    [
      'a size that is no number',
      archiveOf(first, patched(member('b'), 124, '1 2')),
      'ZSTD_CORRUPT',
    ],
    ['a negative size', archiveOf(first, pax({ size: -1 }), member('b')), 'ZSTD_CORRUPT'],
    ['a zero in a name', archiveOf(first, pax({ path: 'a\0b' }), member('b')), 'ZSTD_CORRUPT'],
    ['a pax header for nothing', archiveOf(first, pax({ path: 'b' })), 'ZSTD_CORRUPT'],
    [
      'a bad pax record',
      archiveOf(first, member('p', '99 a=b\n', { type: 'ExtendedHeader' })),
      'ZSTD_CORRUPT',
    ],
  ])('%s', async (_, archive, code) => {
    expect(await refusal(archive)).toMatchObject({ name: 'ZstdError', code, entry: 'first' });
  });

  test('and so is what is no tar', async () => {
    expect((await refusal(compressSync(noise(2000)))).message).toMatch(/not a tar/);
    expect((await refusal(compressSync(''))).code).toBe('ZSTD_TRUNCATED');
  });
});

// None of these archives has the content that it announces, so the refusal comes from the header.
test.each([
  ['output', [member('a', 'abc'), member('b', '', { size: 2 ** 40 })], { maxOutputSize: 2 ** 40 }],
  ['entries', [member('a'), member('b'), member('c', '', { size: 1e9 })], { maxEntries: 2 }],
  ['depth', [pax({ path: `${'d/'.repeat(256)}f` }), member('a', '', { size: 1e9 })]],
  ['a name', [pax({ path: 'n'.repeat(4097) }), member('a', '', { size: 1e9 })]],
  ['a header', [member('a', '', { type: 'ExtendedHeader', size: MiB })]],
  ['a chain of headers', Array(1100).fill(pax({ comment: 'x' }))],
  ['entries for the folder itself', Array(2100).fill(directory('./'))],
])('the limit on %s is kept', async (_, members, options) => {
  expect((await refusal(archiveOf(...members), options)).code).toBe('ZSTD_OUTPUT_LIMIT');
});

describe('a folder with content', () => {
  const old = { 'd/kept': 'kept', 'd/changed': 'old', file: 'becomes a directory' };
  const members = [directory('d'), member('d/changed', 'new'), member('d/added'), member('file/x')];

  test('is refused, or with overwrite merged into', async () => {
    const at = scratchFolder();
    makeFolder(at(), old);
    const error = await failure(() => unpack(archiveOf(...members), at()));
    expect(error).toMatchObject({
      code: 'EEXIST',
      message: expect.stringMatching(/overwrite: true to merge/),
    });
    await unpack(archiveOf(...members), at(), { overwrite: true });
    expect(namesIn(at())).toEqual(['d', 'd/added', 'd/changed', 'd/kept', 'file', 'file/x']);
    expect([read(at('d/changed')), fs.statSync(at('d')).mtimeMs]).toEqual(['new', 1000 * TIME]);
    const onFile = await failure(() => unpack(archiveOf(), at('d/kept'), { overwrite: true }));
    expect(onFile.message).toMatch(/not a directory/);
  });

  test.each([
    ['is damaged', archiveOf(...members).subarray(0, -1), 'ZSTD_TRUNCATED'],
    ['has a file where a directory is', archiveOf(member('added'), member('d')), 'ZSTD_ENTRY'],
  ])('stays as it was if the archive %s', async (_, archive, code) => {
    const folder = makeFolder(scratchFolder()(), old);
    const before = describeFolder(folder);
    expect((await failure(() => unpack(archive, folder, { overwrite: true }))).code).toBe(code);
    expect(describeFolder(folder)).toEqual(before);
  });
});

describe('an unpacking that is cut off leaves nothing', () => {
  const start = compressSync(Buffer.concat([directory('d'), member('d/a', 'a')]));

  test.each(['an abort', 'a source that fails'])('by %s', async (how) => {
    const at = scratchFolder();
    const [source, controller] = [new PassThrough(), new AbortController()];
    source.write(start);
    const failed = failure(() => unpack(source, at('out'), { signal: controller.signal }));
    await eventually(() => expect(namesIn(at()).at(-1)).toMatch(/^\.zstd-mt-.*\/d\/a$/));
    if (how === 'an abort') controller.abort();
    else source.destroy(new RangeError('lost'));
    expect((await failed).name).toBe(how === 'an abort' ? 'AbortError' : 'RangeError');
    expect([fs.readdirSync(at()), source.destroyed]).toEqual([[], true]);
  });

  test.each(['exit', 'terminate'])('by %s', async (how) => {
    const at = scratchFolder();
    const argument = { how, folder: at(), start: start.toString('base64') };
    await inChild(
      async (zstd, data, { how, folder, start }) => {
        const script = `
          const source = new (require('node:stream').PassThrough)();
          source.write(Buffer.from('${start}', 'base64'));
          require('zstd-mt/tar').unpack(source, ${JSON.stringify(`${folder}/out`)});
          setInterval(() => {}, 1000);`;
        const { Worker } = require('node:worker_threads');
        const worker = how === 'exit' ? eval(script) : new Worker(script, { eval: true });
        while (require('node:fs').readdirSync(folder, { recursive: true }).length < 3) {
          await require('node:timers/promises').setTimeout(2);
        }
        await (how === 'exit' ? process.exit() : worker.terminate());
      },
      { argument },
    );
    expect(fs.readdirSync(at())).toEqual([]);
  });
});
