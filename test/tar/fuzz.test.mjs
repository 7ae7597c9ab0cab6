// What we parse: tar headers, pax records and the index. guarantees.md says how to run these longer.
import fs from 'node:fs';
import fc from 'fast-check';
import * as nodeTar from 'tar';
import { expect, test } from 'vitest';
import { openArchive, unpack } from 'zstd-mt/tar';
import { Header } from '../../dist/tar/format/header.js';
import { TarReader } from '../../dist/tar/format/reader.js';
import { noise, pieces } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, scratchFolder } from '../support/harness.mjs';
import { indexOf, recordOf, withIndex } from './index-support.mjs';
import {
  archiveOf,
  describeFolder,
  directory,
  hardlink,
  makeFolder,
  member,
  patched,
  pax,
  symlink,
  tarOf,
  TIME,
} from './support.mjs';

/** All that the reader says of `tar`, when it comes in pieces of `size`. */
function parse(tar, size) {
  const members = [];
  const reader = new TarReader({
    member: (found) => members.push({ ...found, content: '' }),
    content: (piece, at, length) =>
      (members.at(-1).content += piece.toString('latin1', at, at + length)),
  });
  try {
    for (const piece of pieces(tar, size))
      for (let at = 0; at < piece.length;) at = reader.read(piece, at);
    reader.end();
    return { members };
  } catch (error) {
    if (error.name !== 'ZstdError') throw error;
    return { members, code: error.code };
  }
}

const name = fc
  .tuple(fc.constantFrom('a', 'é', '😀', '= ', '1'), fc.integer({ min: 1, max: 110 }))
  .map(([unit, count]) => unit.repeat(count));
const path = fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => names.join('/'));
const around = (limit) => fc.oneof(fc.nat(1000), fc.integer({ min: limit - 2, max: limit + 2 }));

test('fuzz: node-tar and we read what we write in a header', () => {
  const storable = fc.record({
    path,
    link: path,
    type: fc.constantFrom('file', 'directory', 'symlink', 'hardlink'),
    size: around(8 ** 11),
    mode: fc.nat(0o7777),
    mtime: fc.oneof(around(8 ** 11), around(-3)),
    uid: around(8 ** 7),
  });
  const property = fc.property(storable, ({ link, uid, ...given }) => {
    const { type } = given;
    const linkTarget = type.endsWith('link') ? link : undefined;
    const wanted = { ...given, size: type === 'file' ? given.size : 0, linkTarget };
    const header = new Header({ ...wanted, uid, gid: 0 });
    const bytes = noise(header.size);
    header.write(bytes, 0);
    expect(parse(bytes, 512).members).toMatchObject([wanted]);

    let theirs;
    new nodeTar.Parser({ onReadEntry: (entry) => (theirs = entry) }).write(bytes);
    expect([
      theirs.path.replace(/\/$/, ''),
      theirs.size,
      +theirs.mtime,
      theirs.uid,
      theirs.linkpath || undefined,
    ]).toEqual([wanted.path, wanted.size, 1000 * wanted.mtime, uid, linkTarget]);
  });
  fc.assert(property, fuzzOptions(200));
});

const HEADERS = [
  member('file', noise(700)),
  directory('d/'),
  directory('./'),
  hardlink('h', 'file'),
  pax({ path: 'long', size: 3, mtime: '1.5', linkpath: 'x' }),
  pax({ 'GNU.sparse.name': 's', comment: 'c' }, 'GlobalExtendedHeader'),
  member('L', 'name\0', { type: 'NextFileHasLongPath' }),
  patched(patched(member('sparse'), 156, 'S'), 482, '\x01'),
  Buffer.alloc(512),
];
const EDGES = [
  '\0',
  ' ',
  '\n',
  '=',
  '/',
  '0',
  '9',
  '77777777777',
  '\x80',
  '\xff'.repeat(12),
  ...'xgLKSV15',
];
/** Mostly at the start of a field or in the first record. The checksum is put right, to get past it. */
const mutation = fc.tuple(
  fc.oneof(
    fc.constantFrom(0, 100, 124, 130, 136, 156, 157, 257, 345, 482, 504),
    fc.integer({ min: 512, max: 570 }),
    fc.nat(1023),
  ),
  fc.oneof(fc.constantFrom(...EDGES), fc.string({ unit: 'binary', maxLength: 3 })),
);
const mutated = fc
  .tuple(fc.constantFrom(...HEADERS), fc.array(mutation, { maxLength: 2 }))
  .map(([header, edits]) =>
    edits.reduce((bytes, [at, text]) => patched(bytes, at % bytes.length, text), header),
  );

test('fuzz: any tar gives members or a ZstdError, and the same however it is cut', () => {
  const property = fc.property(
    fc.array(mutated, { maxLength: 6 }),
    fc.integer({ min: 1, max: 1500 }),
    (parts, size) => {
      const tar = tarOf(...parts);
      const whole = parse(tar, tar.length);
      expect(parse(tar, size)).toEqual(whole);
      for (const { offset, size, content, path, mode, mtime } of whole.members) {
        expect(content).toBe(tar.toString('latin1', offset, offset + size));
        expect([
          path.includes('\0'),
          size >= 0,
          mode >> 12,
          Number.isNaN(+new Date(1000 * mtime)),
        ]).toEqual([false, true, 0, false]);
      }
    },
  );
  fc.assert(property, fuzzOptions(1000));
});

test('fuzz: no index makes a member give content that is not its own', async () => {
  const files = { a: noise(600, 1), b: noise(600, 2), c: Buffer.alloc(0) };
  const tar = tarOf(...Object.entries(files).map(([path, content]) => member(path, content)));
  const records = Buffer.concat(
    Object.entries(files).map(([path, { length }]) =>
      recordOf({ path, size: length, mode: 0o644, mtime: TIME }),
    ),
  );
  const edit = fc.tuple(
    fc.nat(records.length - 1),
    fc.oneof(fc.nat(3), fc.nat(255), fc.constantFrom(49, 97, 98)),
  );
  const refused = (error) => void expect(error.name).toBe('ZstdError');
  const property = fc.asyncProperty(
    fc.array(edit, { maxLength: 3 }),
    fc.nat(records.length * 8),
    async (edits, length) => {
      const changed = Buffer.from(records.subarray(0, length));
      for (const [at, byte] of edits) changed[at] = byte;
      const archive = await openArchive(withIndex(tar, indexOf(changed))).catch(refused);
      for (const { path } of archive?.entries ?? []) {
        const content = await archive.read(path).catch(refused);
        if (content) expectBytes(content, files[path.replace(/\0.*/s, '')]);
      }
    },
  );
  await fc.assert(property, fuzzOptions(150));
});

test('fuzz: no order of links, names and merges reaches outside the folder', async () => {
  const at = scratchFolder();
  const outside = makeFolder(at('yard/outside'), { a: 'untouched', 'b/a': 'untouched' });
  const before = describeFolder(outside);
  const place = fc.constantFrom(
    'a',
    'b',
    'a/a',
    'a/b',
    'b/a',
    'b/a/a',
    './b/',
    'a/../../outside/a',
  );
  const target = fc.constantFrom(
    '../outside',
    '../../outside',
    '../outside/a',
    outside,
    '..',
    'a',
    'b',
  );
  const any = fc.oneof(
    place.map((path) => member(path, 'bad', { mode: 0o600 })),
    place.map((path) => directory(path, 0o700)),
    fc
      .tuple(place, target)
      .map(([path, to]) => Buffer.concat([pax({ linkpath: to }), symlink(path, 'x')])),
    fc.tuple(place, place).map((pair) => hardlink(...pair)),
  );
  const archives = fc.array(fc.array(any, { minLength: 1, maxLength: 3 }), {
    minLength: 2,
    maxLength: 4,
  });
  const property = fc.asyncProperty(archives, async (lists) => {
    fs.rmSync(at('yard/out'), { recursive: true, force: true });
    for (const members of lists) {
      await unpack(archiveOf(...members), at('yard/out'), { overwrite: true }).catch((error) =>
        expect(error.code).toBe('ZSTD_ENTRY'),
      );
    }
    expect(describeFolder(outside)).toEqual(before);
    expect(fs.readdirSync(at('yard')).filter((name) => name !== 'out')).toEqual(['outside']);
  });
  await fc.assert(property, fuzzOptions(60));
});
