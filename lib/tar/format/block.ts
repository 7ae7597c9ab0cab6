// The header block of POSIX's ustar format, which the pax and GNU forms extend.
import { terminatedName } from './names.js';

export const BLOCK = 512;
/** Two blocks of zeros. */
export const END_MARKER_SIZE = 2 * BLOCK;
/** In seconds: as far as a Date reaches. */
export const MAX_TIME = 8.64e12;

export const padded = (size: number) => Math.ceil(size / BLOCK) * BLOCK;

/** Where each field starts. */
export const enum Field {
  Name = 0,
  Mode = 100,
  Uid = 108,
  Gid = 116,
  Size = 124,
  Mtime = 136,
  Checksum = 148,
  Type = 156,
  LinkName = 157,
  Magic = 257,
  Version = 263,
  Prefix = 345,
  End = 500,
}

export const NAME_SIZE = 100;
export const PREFIX_SIZE = 155;
export const SHORT_NUMBER = 8;
export const LONG_NUMBER = 12;
const SPACE = 0x20;
const ZERO = 0x30;
const MAGIC = Buffer.from('ustar\u000000');

/** The fields that we use. A number that is not one is NaN. */
export interface Block {
  flag: string;
  name: string;
  linkName: string;
  mode: number;
  size: number;
  mtime: number;
}

/** GNU's form for what octal cannot hold: two's complement, with the first bit set. */
function binaryAt(bytes: Buffer, at: number, size: number): number {
  const bits = BigInt(`0x${bytes.toString('hex', at, at + size)}`);
  const number = Number(BigInt.asIntN(8 * size - 1, bits));
  return Number.isSafeInteger(number) ? number : NaN;
}

function numberAt(bytes: Buffer, at: number, size: number): number {
  if ((bytes[at] ?? 0) >= 0x80) return binaryAt(bytes, at, size);
  const end = at + size;
  let number = 0;
  while (at < end && bytes[at] === SPACE) at++;
  for (; at < end; at++) {
    const digit = (bytes[at] ?? 0) - ZERO;
    if (digit < 0 || digit > 7) break;
    number = 8 * number + digit;
  }
  // Digits after a gap are read by some programs and not by others.
  for (; at < end; at++) if (bytes[at] !== 0 && bytes[at] !== SPACE) return NaN;
  return number;
}

function sumOf(bytes: Uint8Array | Int8Array, start: number, end: number): number {
  let sum = 0;
  for (let at = start; at < end; at++) sum += bytes[at] ?? 0;
  return sum;
}

/** Adds four bytes at a time, into two sums of 16 bits that 128 words cannot overflow. */
function sumOfBlock({ buffer, byteOffset }: Uint8Array, at: number): number {
  const words = new DataView(buffer, byteOffset + at, BLOCK);
  let sums = 0;
  for (let i = 0; i < BLOCK; i += 4) {
    const word = words.getInt32(i, true);
    sums = (sums + (word & 0xff00ff) + ((word >> 8) & 0xff00ff)) | 0;
  }
  return (sums & 0xffff) + (sums >>> 16);
}

/** The checksum's own field counts as spaces. */
function checksumOf(bytes: Uint8Array | Int8Array, at: number, sum: number): number {
  return sum - sumOf(bytes, at + Field.Checksum, at + Field.Type) + SHORT_NUMBER * SPACE;
}

function hasMagic(bytes: Buffer, at: number): boolean {
  for (let i = 0; i < Field.Version - Field.Magic; i++) {
    if (bytes[at + Field.Magic + i] !== MAGIC[i]) return false;
  }
  return true;
}

/** Undefined unless its checksum is right. */
export function readBlock(bytes: Buffer, at: number): Block | undefined {
  const checksum = numberAt(bytes, at + Field.Checksum, SHORT_NUMBER);
  if (checksum !== checksumOf(bytes, at, sumOfBlock(bytes, at))) {
    // Some old writers summed signed bytes.
    const signed = new Int8Array(bytes.buffer, bytes.byteOffset + at, BLOCK);
    if (checksum !== checksumOf(signed, 0, sumOf(signed, 0, BLOCK))) return undefined;
  }
  const name = terminatedName(bytes, at, at + Field.Mode);
  // GNU's magic differs, and it keeps other things where the prefix would be.
  const prefix = hasMagic(bytes, at) && terminatedName(bytes, at + Field.Prefix, at + Field.End);
  return {
    flag: String.fromCharCode(bytes[at + Field.Type] || ZERO),
    name: prefix ? `${prefix}/${name}` : name,
    linkName: terminatedName(bytes, at + Field.LinkName, at + Field.Magic),
    mode: numberAt(bytes, at + Field.Mode, SHORT_NUMBER),
    size: numberAt(bytes, at + Field.Size, LONG_NUMBER),
    mtime: numberAt(bytes, at + Field.Mtime, LONG_NUMBER),
  };
}

/** Where the first whole header with a ustar or GNU magic and the right checksum starts, from `from` on. */
export function findBlock(bytes: Buffer, from: number): number | undefined {
  for (let at = from; ; at++) {
    at = bytes.indexOf('ustar', at + Field.Magic, 'latin1') - Field.Magic;
    if (at < 0 || at + BLOCK > bytes.length) return undefined;
    if (readBlock(bytes, at)) return at;
  }
}

const [SHORT_LIMIT, LONG_LIMIT] = [8 ** (SHORT_NUMBER - 1), 8 ** (LONG_NUMBER - 1)];

export const fitsField = (number: number, size: number) =>
  number >= 0 && number < (size === LONG_NUMBER ? LONG_LIMIT : SHORT_LIMIT);

/** One that does not fit is written as 0. */
function writeNumber(bytes: Buffer, at: number, size: number, number: number): void {
  let rest = fitsField(number, size) ? number : 0;
  for (let i = size - 2; i >= 0; i--) {
    const high = Math.floor(rest / 8);
    bytes[at + i] = ZERO + rest - 8 * high;
    rest = high;
  }
}

/** The names are bytes, as Latin-1 strings. One that does not fit is cut. */
export interface BlockToWrite extends Block {
  prefix: string;
  uid: number;
  gid: number;
}

function writeText(bytes: Buffer, at: number, size: number, text: string): void {
  for (let i = Math.min(text.length, size) - 1; i >= 0; i--) bytes[at + i] = text.charCodeAt(i);
}

/** Writes over zeros. */
export function writeBlock(bytes: Buffer, at: number, block: BlockToWrite): void {
  writeText(bytes, at, NAME_SIZE, block.name);
  writeNumber(bytes, at + Field.Mode, SHORT_NUMBER, block.mode);
  writeNumber(bytes, at + Field.Uid, SHORT_NUMBER, block.uid);
  writeNumber(bytes, at + Field.Gid, SHORT_NUMBER, block.gid);
  writeNumber(bytes, at + Field.Size, LONG_NUMBER, block.size);
  writeNumber(bytes, at + Field.Mtime, LONG_NUMBER, block.mtime);
  writeText(bytes, at + Field.Type, 1, block.flag);
  writeText(bytes, at + Field.LinkName, NAME_SIZE, block.linkName);
  bytes.set(MAGIC, at + Field.Magic);
  writeText(bytes, at + Field.Prefix, PREFIX_SIZE, block.prefix);
  const checksum = checksumOf(bytes, at, sumOfBlock(bytes, at));
  writeNumber(bytes, at + Field.Checksum, SHORT_NUMBER - 1, checksum);
  bytes[at + Field.Type - 1] = SPACE;
}
