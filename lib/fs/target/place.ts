// What is at a target's name, and so how the target is to be written.
import type { Stats } from 'node:fs';
import { offLoop, tolerating } from '../calls.js';
import { descriptorNamed, namesWindowsDevice, nativePath, pathFromBytes } from '../paths.js';

/** A name that has been looked at, and may be written. */
export interface Place {
  readonly path: string;
  /** Whether what has the name by the end may be replaced. */
  readonly overwrite: boolean;
  /** A device, a pipe or a descriptor, which is written into instead of being replaced. */
  readonly isDirect: boolean;
  /** What is there now. A file's owner and mode pass to the one that replaces it. */
  readonly old?: Stats;
}

/** As Node's own, with the cure. */
export function existsError(path: string): NodeJS.ErrnoException {
  const message = `EEXIST: file already exists, open '${path}'. Pass overwrite: true to replace it.`;
  const errno = -process.getBuiltinModule('node:os').constants.errno.EEXIST;
  return Object.assign(new Error(message), { code: 'EEXIST', errno, syscall: 'open', path });
}

/** Refuses a name that is taken, unless `overwrite`. Then a link leads to the file to replace. */
export async function findPlace(path: string, overwrite = false): Promise<Place> {
  if (namesWindowsDevice(path)) return { path, overwrite, isDirect: true };
  const entry = await tolerating(['ENOENT'], offLoop('lstat', nativePath(path)));
  if (entry && !overwrite) throw existsError(path);
  const isLink = entry?.isSymbolicLink();
  const old = isLink ? await tolerating(['ENOENT'], offLoop('stat', nativePath(path))) : entry;
  const isDirect = old !== undefined && (!old.isFile() || descriptorNamed(path) !== undefined);
  if (isLink && old && !isDirect) {
    path = pathFromBytes(await offLoop('realpath', nativePath(path), 'buffer'));
  }
  return { path, overwrite, isDirect, old };
}
