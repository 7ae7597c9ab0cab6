import type { Member } from '../entry.js';
import { nameFrom } from '../format/names.js';
import { Slot, TYPES, type Found } from './native.js';

/** What is at a name in a folder. */
export interface Status extends Member {
  uid: number;
  gid: number;
  links: number;
  device: number;
  /** The low and the high 32 bits. A number could not tell all inodes apart. */
  inode: number;
  inodeHigh: number;
}

/** Goes through what a batch has found. */
export class Statuses {
  #at = 0;
  #nameAt = 0;

  constructor(readonly found: Found) {}

  /** Its path is `prefix` and its name. Undefined if nothing is there. */
  next(prefix = ''): Status | undefined {
    const { statuses, names } = this.found;
    const at = this.#at;
    const name = this.#nameAt;
    const link = name + (statuses[at + Slot.NameSize] ?? 0);
    const type = TYPES[statuses[at + Slot.Type] ?? 0];
    const end = type === 'symlink' ? names.indexOf(0, link) : link;
    this.#at += Slot.Count;
    this.#nameAt = end + 1;
    if (!type) return undefined;
    return {
      path: prefix + nameFrom(names, name, link),
      type,
      size: type === 'file' ? (statuses[at + Slot.Size] ?? 0) : 0,
      mode: statuses[at + Slot.Mode] ?? 0,
      mtime: statuses[at + Slot.Mtime] ?? 0,
      linkTarget: type === 'symlink' ? nameFrom(names, link, end) : undefined,
      uid: statuses[at + Slot.Uid] ?? 0,
      gid: statuses[at + Slot.Gid] ?? 0,
      links: statuses[at + Slot.Links] ?? 0,
      device: statuses[at + Slot.Device] ?? 0,
      inode: statuses[at + Slot.InodeLow] ?? 0,
      inodeHigh: statuses[at + Slot.InodeHigh] ?? 0,
    };
  }
}
