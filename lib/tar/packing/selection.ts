import { accepts, entryError, LEAVE_OUT, TYPE_NAMES, type Filter } from '../entry.js';
import type { Status } from '../folder/statuses.js';
import { BLOCK, padded } from '../format/block.js';
import { FLAGS, type Storable } from '../format/header.js';
import { checkNames } from '../limits.js';
import { isOwn, type OwnFile } from './own-files.js';

/** 2000-01-01. Programs warn of a time of 0, and zip cannot hold one. */
const REPRODUCIBLE_TIME = 946_684_800;

export interface Choices {
  filter: Filter | undefined;
  reproducible: boolean;
  own: OwnFile[];
}

const identityOf = ({ device, inodeHigh, inode, size, mtime }: Status) =>
  `${device} ${inodeHigh} ${inode} ${size} ${mtime}`;

function usualMode({ type, mode }: Status): number {
  if (type === 'symlink') return 0o777;
  return type === 'directory' || mode & 0o100 ? 0o755 : 0o644;
}

/** Which of a folder's entries are stored, and as what. */
export class Selection {
  /** About how much of the tar is for entries that were admitted, and are not stored yet. */
  sizeAhead = 0;
  /** For each file with several names: the first, once that has been stored. */
  readonly #linked = new Map<string, string | undefined>();

  constructor(readonly choices: Choices) {}

  readonly admits = (status: Status): boolean => {
    const { own, filter } = this.choices;
    if (isOwn(own, status) || !accepts(filter, status)) return false;
    if (!(status.type in FLAGS)) {
      throw entryError(
        status.path,
        `is ${TYPE_NAMES[status.type]}, and cannot be packed. ${LEAVE_OUT}`,
      );
    }
    checkNames(status);
    const identity = this.#mayLink(status) && identityOf(status);
    this.sizeAhead += BLOCK + (identity && this.#linked.has(identity) ? 0 : padded(status.size));
    if (identity && !this.#linked.has(identity)) this.#linked.set(identity, undefined);
    return true;
  };

  /** Call it in the order of the archive. */
  store(status: Status): Storable {
    const { reproducible } = this.choices;
    const identity = this.#mayLink(status) && identityOf(status);
    const first = identity ? this.#linked.get(identity) : undefined;
    if (identity && first === undefined) this.#linked.set(identity, status.path);
    const size = first === undefined ? status.size : 0;
    this.sizeAhead -= BLOCK + padded(size);
    return {
      path: status.path,
      type: first === undefined ? (status.type as Storable['type']) : 'hardlink',
      size,
      mode: reproducible ? usualMode(status) : status.mode,
      mtime: reproducible ? REPRODUCIBLE_TIME : Math.floor(status.mtime),
      linkTarget: first ?? status.linkTarget,
      uid: reproducible ? 0 : status.uid,
      gid: reproducible ? 0 : status.gid,
    };
  }

  /** Whether names share a file depends on how it was copied, and not on the content. */
  #mayLink({ type, links }: Status): boolean {
    return links > 1 && type === 'file' && !this.choices.reproducible;
  }
}
