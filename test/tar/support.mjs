// Folders and tars to test with. The tars are written by node-tar's header coder, not by ours.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Header } from 'tar/header';
import { compressSync } from 'zstd-mt';
import { KiB, noise, text } from '../support/data.mjs';

export const TIME = 1_600_000_000;

/** A value is a file's content, `{ content, mode }`, `{ link }`, `{ same }`, or `{}` for a directory. */
export function makeFolder(folder, entries) {
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, given] of Object.entries(entries)) {
    const at = path.join(folder, name);
    const isContent = typeof given === 'string' || Buffer.isBuffer(given);
    const { content, link, same, mode } = isContent ? { content: given } : given;
    fs.mkdirSync(path.dirname(at), { recursive: true });
    if (typeof link === 'string') fs.symlinkSync(link, at);
    else if (same) fs.linkSync(path.join(folder, same), at);
    else if (content === undefined) fs.mkdirSync(at, { recursive: true });
    else fs.writeFileSync(at, content);
    if (mode) fs.chmodSync(at, mode);
  }
  for (const [i, { bytes }] of walk(Buffer.from(folder)).entries()) {
    fs.lutimesSync(bytes, TIME, TIME + i);
  }
  return folder;
}

/** Something of each kind, with sizes and names on both sides of the format's limits. */
export const varied = () => ({
  empty: '',
  'a/block': noise(512),
  'a/block+1': noise(513),
  'a.txt': 'sorts between a and what is in it, if paths are compared whole',
  'big/text': text(2500 * KiB),
  'bin/run': { content: '#!/bin/sh\n', mode: 0o755 },
  'bin/twin': { same: 'bin/run' },
  'bin/link': { link: '../a/block' },
  'bin/dangling': { link: `/nowhere/${'t'.repeat(150)}` },
  hollow: {},
  private: { mode: 0o700 },
  'private/key': { content: 'secret', mode: 0o400 },
  'größe/日本語 😀.txt': 'unicode',
  ['n'.repeat(100)]: 'fills the name',
  ['o'.repeat(101)]: 'one over',
  [`${'p'.repeat(99)}/${'q'.repeat(100)}`]: 'fills the name after a prefix',
  [`${'r'.repeat(99)}/${'s'.repeat(200)}/end`]: 'too long for a prefix',
  [`${'r'.repeat(99)}/${'s'.repeat(200)}/twin`]: {
    same: `${'r'.repeat(99)}/${'s'.repeat(200)}/end`,
  },
});

function walk(folder, prefix = '') {
  return fs
    .readdirSync(folder, 'buffer')
    .sort(Buffer.compare)
    .flatMap((name) => {
      const bytes = Buffer.concat([folder, Buffer.from('/'), name]);
      const entry = { bytes, name: prefix + name.toString('latin1'), stats: fs.lstatSync(bytes) };
      return [entry, ...(entry.stats.isDirectory() ? walk(bytes, `${entry.name}/`) : [])];
    });
}

/** All about a folder that an archive keeps, a line for each entry. */
export function describeFolder(folder, { linkTimes = true } = {}) {
  return walk(Buffer.from(folder)).map(({ bytes, name, stats }) => {
    const time = Math.floor(stats.mtimeMs / 1000);
    if (stats.isSymbolicLink()) {
      return `${name} -> ${fs.readlinkSync(bytes, 'latin1')} ${linkTimes ? time : ''}`;
    }
    const hash = () => createHash('sha1').update(fs.readFileSync(bytes)).digest('hex');
    const content = stats.isFile() ? `${stats.nlink} ${hash()}` : 'directory';
    return `${name} ${(stats.mode & 0o7777).toString(8)} ${time} ${content}`;
  });
}

export const namesIn = (folder) => walk(Buffer.from(folder)).map(({ name }) => name);

const pad = (bytes) => Buffer.concat([bytes], 512 * Math.ceil(bytes.length / 512));

/** One header and its content. The fields are those of node-tar's Header. */
export function member(path, content = '', fields = {}) {
  const bytes = Buffer.from(content);
  const header = new Header({
    ...{ path, type: 'File', mode: 0o644, mtime: new Date(1000 * TIME), size: bytes.length },
    ...fields,
  });
  header.encode();
  return Buffer.concat([header.block, pad(bytes)]);
}

export const directory = (path, mode = 0o755) => member(path, '', { type: 'Directory', mode });
export const symlink = (path, linkpath) => member(path, '', { type: 'SymbolicLink', linkpath });
export const hardlink = (path, linkpath) => member(path, '', { type: 'Link', linkpath });

export function pax(records, type = 'ExtendedHeader') {
  const lines = Object.entries(records).map(([key, value]) => {
    const rest = ` ${key}=${value}\n`;
    let length = Buffer.byteLength(rest);
    while (Buffer.byteLength(length + rest) !== length) length++;
    return length + rest;
  });
  return member('pax', lines.join(''), { type });
}

/** `header` with `text` at `offset`, and the checksum that it then needs. */
export function patched(header, offset, text) {
  const bytes = Buffer.from(header);
  bytes.write(text, offset, 'latin1');
  const sum = bytes
    .fill(' ', 148, 156)
    .subarray(0, 512)
    .reduce((a, b) => a + b);
  bytes.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  return bytes;
}

export const tarOf = (...members) => Buffer.concat([...members, Buffer.alloc(1024)]);
export const archiveOf = (...members) => compressSync(tarOf(...members));
