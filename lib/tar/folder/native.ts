// The addon's side of work in a folder, from binding/folder_handle.cc.
import { addon, type Ticket } from '../../engine/addon.js';

type Path = string | Buffer;

/** By `Type` in src/folder/folder.h. */
export const TYPES = [
  undefined,
  'file',
  'directory',
  'symlink',
  'fifo',
  'socket',
  'device',
] as const;

/** Added to a mode to which the umask does not apply. */
export const EXACT = 1 << 12;

/** The numbers of one status. */
export const enum Slot {
  Type,
  Mode,
  Size,
  Mtime,
  Uid,
  Gid,
  Links,
  Device,
  InodeHigh,
  InodeLow,
  NameSize,
  Count,
}

/** What the errands that look and list have found. */
export interface Found {
  /** How many statuses each listing has. */
  counts: Float64Array;
  statuses: Float64Array;
  /** For each status: the name, what a link says, and a zero. */
  names: Buffer;
}

/** With a `detail` of 0, a file is not as it was listed. */
export interface ErrandFailure {
  syscall: string;
  reason: string;
  detail: number;
}

export interface Outcome extends Partial<Found> {
  /** How many errands were done. The next one failed, or else the folder had stopped. */
  done: number;
  failure?: ErrandFailure;
}

/** Does batches of errands on the file threads, one at a time and in order. A failure stops it. */
export interface NativeFolder {
  /**
   * Each errand has two names that end in a zero, and eight numbers: its kind, a mode, a time, the
   * start and the length of a part of `content`, that part's position in its file, the file's size,
   * and the low bits of its inode. Keep `content` from the collector until the ticket has come back.
   */
  run(numbers: Float64Array, names: Path, content: Uint8Array, ticket: Ticket): void;
  /** Of the oldest batch. Call it once for each ticket. */
  take(): Outcome;
  /** Stops after the errand under way. Every ticket still comes back. */
  close(): void;
}

export const native = addon as typeof addon & { Folder: new (root: Path) => NativeFolder };
