// The index of an archive's members, which docs/folders.md specifies. It is stored: a change to what
// is written takes a new version.
import { compress, decompress } from '../../buffers/index.js';
import { breathe } from '../../engine/loop/turn.js';
import { allocate, KiB } from '../../engine/memory/scratch.js';
import { codeOf } from '../../errors.js';
import { SKIPPABLE_HEADER_SIZE, SKIPPABLE_MAGIC } from '../../format/header.js';
import type { Placed } from '../entry.js';
import { checkNames, DEFAULT_MAX_ENTRIES, NAME_ALLOWANCE, type Census } from '../limits.js';
import { BLOCK, END_MARKER_SIZE, MAX_TIME, padded } from './block.js';
import { FLAGS, type Storable } from './header.js';
import { bytesOfName, nameFrom, normalPath, NOT_ASCII } from './names.js';

const MAGIC = SKIPPABLE_MAGIC + 0xa;
const SIGNATURE = 'tarindex';
const VERSION = 1;
const VERSION_AT = SKIPPABLE_HEADER_SIZE + SIGNATURE.length;
const HEAD_SIZE = VERSION_AT + 4;

/** Where each number of a record starts. The names follow them. */
const enum Field {
  Flag = 0,
  Mode = 1,
  HeaderBlocks = 3,
  Size = 5,
  Mtime = 11,
  PathSize = 17,
  LinkSize = 19,
  Names = 21,
}

const TYPES = new Map(
  Object.entries(FLAGS).map(([type, flag]) => [flag.charCodeAt(0), type as Storable['type']]),
);
const RECORDS_AT_ONCE = 256;

export class IndexWriter {
  #records = allocate(64 * KiB);
  #size = 0;

  add({ path, type, size, mode, mtime, linkTarget = '' }: Storable, headerSize: number): void {
    const at = this.#size;
    const most = at + Field.Names + 3 * (path.length + linkTarget.length);
    if (most > this.#records.length) {
      const larger = allocate(2 * most);
      this.#records.copy(larger, 0, 0, at);
      this.#records = larger;
    }
    const records = this.#records;
    records[at + Field.Flag] = FLAGS[type].charCodeAt(0);
    records.writeUInt16LE(mode, at + Field.Mode);
    records.writeUInt16LE(headerSize / BLOCK, at + Field.HeaderBlocks);
    records.writeUIntLE(size, at + Field.Size, 6);
    records.writeIntLE(mtime, at + Field.Mtime, 6);
    this.#size += Field.Names;
    records.writeUInt16LE(this.#addName(path), at + Field.PathSize);
    records.writeUInt16LE(linkTarget ? this.#addName(linkTarget) : 0, at + Field.LinkSize);
  }

  /** The whole skippable frame. */
  async finish(): Promise<Buffer> {
    // With `encoder` given, the environment has no say in a reproducible archive.
    const body = await compress(this.#records.subarray(0, this.#size), { encoder: 'auto' });
    const head = Buffer.alloc(HEAD_SIZE);
    head.writeUInt32LE(MAGIC, 0);
    head.writeUInt32LE(HEAD_SIZE - SKIPPABLE_HEADER_SIZE + body.length, 4);
    head.write(SIGNATURE, SKIPPABLE_HEADER_SIZE);
    head.writeUInt32LE(VERSION, VERSION_AT);
    return Buffer.concat([head, body]);
  }

  #addName(name: string): number {
    const size = NOT_ASCII.test(name)
      ? bytesOfName(name).copy(this.#records, this.#size)
      : this.#records.write(name, this.#size, 'latin1');
    this.#size += size;
    return size;
  }
}

/** The most bytes that the index of a tar of `tarSize` may have, compressed or not. */
export function mostIndexBytes(tarSize: number, { maxEntries }: Census): number {
  const entries = Math.max(maxEntries, DEFAULT_MAX_ENTRIES);
  return Math.min(tarSize, entries * (Field.Names + NAME_ALLOWANCE), 2 ** 31);
}

/** The member whose record is at `at`, and the place of the next record. */
function recordAt(records: Buffer, at: number, start: number): [Placed, number] | undefined {
  if (at + Field.Names > records.length) return undefined;
  const link = at + Field.Names + records.readUInt16LE(at + Field.PathSize);
  const end = link + records.readUInt16LE(at + Field.LinkSize);
  const type = TYPES.get(records.readUInt8(at + Field.Flag));
  if (!type || end > records.length) return undefined;
  const member = {
    path: nameFrom(records, at + Field.Names, link),
    type,
    size: records.readUIntLE(at + Field.Size, 6),
    mode: records.readUInt16LE(at + Field.Mode),
    mtime: records.readIntLE(at + Field.Mtime, 6),
    linkTarget:
      type === 'symlink' || type === 'hardlink' ? nameFrom(records, link, end) : undefined,
    start,
    offset: start + BLOCK * records.readUInt16LE(at + Field.HeaderBlocks),
  };
  const isSound =
    member.offset > start &&
    (type === 'file' || member.size === 0) &&
    member.mode <= 0o7777 &&
    Math.abs(member.mtime) <= MAX_TIME &&
    member.path === normalPath(member.path);
  return isSound ? [member, end] : undefined;
}

/**
 * Undefined unless `frame` is an index of this version, is whole, and accounts for every byte of a tar
 * of `tarSize`. What it says is still only a claim about each member's header.
 */
export async function readIndex(
  frame: Buffer,
  tarSize: number,
  census: Census,
): Promise<Placed[] | undefined> {
  const isOurs =
    frame.length >= HEAD_SIZE &&
    frame.readUInt32LE(0) === MAGIC &&
    frame.readUInt32LE(4) === frame.length - SKIPPABLE_HEADER_SIZE &&
    frame.toString('latin1', SKIPPABLE_HEADER_SIZE, VERSION_AT) === SIGNATURE &&
    frame.readUInt32LE(VERSION_AT) === VERSION;
  if (!isOurs) return undefined;
  const maxOutputSize = mostIndexBytes(tarSize, census);
  const records = await decompress(frame.subarray(HEAD_SIZE), { maxOutputSize }).catch(
    (error: unknown) => {
      if (codeOf(error) === 'ZSTD_MEMORY') throw error;
    },
  );
  if (!records) return undefined;

  const members: Placed[] = [];
  let start = 0;
  for (let at = 0; at < records.length;) {
    const found = recordAt(records, at, start);
    if (!found) return undefined;
    const [member, next] = found;
    checkNames(member);
    census.add(member);
    at = next;
    start = member.offset + padded(member.size);
    if (members.push(member) % RECORDS_AT_ONCE === 0) await breathe();
  }
  return start + END_MARKER_SIZE === tarSize ? members : undefined;
}
