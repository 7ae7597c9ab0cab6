// What an archive holds, as users and as our own code see it.
import { wrongType, ZstdError, type ZstdErrorCode } from '../errors.js';
import { escaped } from '../printable.js';

/** Only the first four can be packed and unpacked. */
export type EntryType =
  | 'file'
  | 'directory'
  | 'symlink'
  | 'hardlink'
  | 'fifo'
  | 'socket'
  | 'device'
  | 'sparse'
  | 'unknown';

/** One member of an archive. */
export interface Entry {
  /** With forward slashes, and no `./` before it or `/` after it. */
  path: string;
  type: EntryType;
  /** The bytes of content. A link or a directory has none. */
  size: number;
  /** The permission bits, such as `0o644`. */
  mode: number;
  mtime: Date;
  /** What a symbolic link says, or the path of the entry that a hard link shares its content with. */
  linkTarget: string | undefined;
}

/** An entry is left out unless this gives a true value. */
export type Filter = (path: string, entry: Entry) => unknown;

/** What `pack` and `unpack` resolve to. */
export interface FolderResult {
  /** How many entries were stored, or made. */
  entries: number;
  /** The content of the files that were packed, or the size of the archive that was unpacked. */
  bytesRead: number;
  /** The size of the archive that was made, or the content of the files that were unpacked. */
  bytesWritten: number;
}

/** An entry with its time in seconds, which is cheaper to keep than a Date. */
export interface Member extends Omit<Entry, 'mtime'> {
  mtime: number;
}

/** A member, and where in the tar its first header and its content start. */
export interface Placed extends Member {
  start: number;
  offset: number;
}

export function entryOf({ path, type, size, mode, mtime, linkTarget }: Member): Entry {
  return { path, type, size, mode, mtime: new Date(Math.round(mtime * 1000)), linkTarget };
}

export function accepts(filter: Filter | undefined, member: Member): boolean {
  if (!filter) return true;
  const answer = filter(member.path, entryOf(member));
  // It would pass for a yes, and let in what was meant to stay out.
  if (answer instanceof Promise) throw wrongType('filter', 'a function that is not async', filter);
  return Boolean(answer);
}

const MOST_SHOWN = 300;

/** A name as it stands in a message. */
export function quoted(name: string): string {
  return `'${escaped(name.slice(0, MOST_SHOWN))}${name.length > MOST_SHOWN ? '…' : ''}'`;
}

/** `complaint` goes on from the entry's name. */
export function entryError(path: string, complaint: string, code: ZstdErrorCode = 'ZSTD_ENTRY') {
  return new ZstdError(code, `The entry ${quoted(path)} ${complaint}`, { entry: path });
}

export const LEAVE_OUT = 'Leave it out with filter.';

export const TYPE_NAMES: Record<EntryType, string> = {
  file: 'a file',
  directory: 'a directory',
  symlink: 'a symbolic link',
  hardlink: 'a hard link',
  fifo: 'a FIFO',
  socket: 'a socket',
  device: 'a device',
  sparse: 'a sparse file',
  unknown: 'of an unknown type',
};
