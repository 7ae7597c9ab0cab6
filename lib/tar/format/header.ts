// The headers that we write: ustar, with a pax header before it where that cannot say all.
import { isUtf8 } from 'node:buffer';
import type { Member } from '../entry.js';
import {
  BLOCK,
  fitsField,
  LONG_NUMBER,
  NAME_SIZE,
  padded,
  PREFIX_SIZE,
  SHORT_NUMBER,
  writeBlock,
  type BlockToWrite,
} from './block.js';
import { bytesOfName, NOT_ASCII } from './names.js';
import { paxRecord } from './pax.js';

/** The types that we write, and their flags in a header and in the index. */
export const FLAGS = { file: '0', hardlink: '1', symlink: '2', directory: '5' } as const;

/** A member that can be written. Its time is in whole seconds. */
export interface Storable extends Member {
  type: keyof typeof FLAGS;
  uid: number;
  gid: number;
}

const asBytes = (name: string) =>
  NOT_ASCII.test(name) ? bytesOfName(name).toString('latin1') : name;
const isText = (bytes: string) => isUtf8(Buffer.from(bytes, 'latin1'));
/** Only a pax header says that a name is UTF-8. */
const isUnicode = (bytes: string) => NOT_ASCII.test(bytes) && isText(bytes);

/** All the headers of one member. */
export class Header {
  readonly size: number;
  readonly #block: BlockToWrite;
  readonly #records: string;

  constructor({ path, type, size, mode, mtime, linkTarget = '', uid, gid }: Storable) {
    const whole = asBytes(type === 'directory' ? `${path}/` : path);
    const linkName = asBytes(linkTarget);
    const slash = whole.length > NAME_SIZE ? whole.indexOf('/', whole.length - NAME_SIZE - 1) : -1;
    const splits = slash > 0 && slash <= PREFIX_SIZE && slash < whole.length - 1;
    const prefix = splits ? whole.slice(0, slash) : '';
    let name = splits ? whole.slice(slash + 1) : whole;

    let records = '';
    if (name.length > NAME_SIZE || isUnicode(whole)) records += paxRecord('path', whole);
    if (linkName.length > NAME_SIZE || isUnicode(linkName)) {
      records += paxRecord('linkpath', linkName);
    }
    if (records && !isText(records)) records = paxRecord('hdrcharset', 'BINARY') + records;
    if (!fitsField(size, LONG_NUMBER)) records += paxRecord('size', size);
    if (!fitsField(mtime, LONG_NUMBER)) records += paxRecord('mtime', mtime);
    if (!fitsField(uid, SHORT_NUMBER)) records += paxRecord('uid', uid);
    if (!fitsField(gid, SHORT_NUMBER)) records += paxRecord('gid', gid);
    // Cut just after a slash, a file would pass for a directory.
    if (name.length > NAME_SIZE && name[NAME_SIZE - 1] === '/') name = name.slice(0, NAME_SIZE - 1);

    this.#block = { flag: FLAGS[type], name, prefix, linkName, mode, size, mtime, uid, gid };
    this.#records = records;
    this.size = records ? 2 * BLOCK + padded(records.length) : BLOCK;
  }

  /** Writes `size` bytes. */
  write(bytes: Buffer, at: number): void {
    const records = this.#records;
    bytes.fill(0, at, at + this.size);
    if (records) {
      const pax = { flag: 'x', name: 'PaxHeader', prefix: '', linkName: '', mode: 0o644 };
      writeBlock(bytes, at, { ...this.#block, ...pax, size: records.length });
      bytes.write(records, at + BLOCK, 'latin1');
    }
    writeBlock(bytes, at + this.size - BLOCK, this.#block);
  }
}
