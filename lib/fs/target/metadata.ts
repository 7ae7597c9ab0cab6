// Who may read a new file, who owns it, and its times. Only root may give a file away, and some file
// systems keep none of this, so a refusal is no error. It never leaves a file more open than asked.
import fs, { type BigIntStats } from 'node:fs';
import { codeOf } from '../../errors.js';
import { ignore, type FsCall } from '../calls.js';
import { native } from './native.js';
import { nativePath, systemPath } from '../paths.js';

/** Permission bits, and the group that they speak of. */
export interface Access {
  mode: number;
  gid: number;
}

/** A file that is open, and its name. */
export interface OpenFile {
  fd: number;
  path: string;
}

/** Of a file's status. */
export function accessOf({ mode, gid }: Record<keyof Access, number | bigint>): Access {
  return { mode: Number(mode) & 0o777, gid: Number(gid) };
}

/** The part of `mode` that lets no one more in, whichever group the file has. */
export function forAnyGroup(mode: number): number {
  return (mode & 0o700) | ((mode & (mode >> 3) & 0o7) * 0o11);
}

/** Whether a file with the access `made` lets in anyone whom the same mode with `gid` would not. */
export function favoursOtherGroup(made: Access, gid: number): boolean {
  return made.gid !== gid && forAnyGroup(made.mode) !== made.mode;
}

/** What both allow. */
export function commonAccess(a: Access, b: Access): Access {
  const mode = a.gid === b.gid ? a.mode & b.mode : forAnyGroup(a.mode) & forAnyGroup(b.mode);
  return { mode, gid: a.gid };
}

/** Node's permission model refuses the calls that take a descriptor, but not those that take a name. */
function orByName(byDescriptor: Promise<void>, byName: () => Promise<void>): Promise<void> {
  return byDescriptor.catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_ACCESS_DENIED') throw error;
    return byName();
  });
}

/** Either ID may be -1, which leaves it as it is. */
export function setOwner({ fd, path }: OpenFile, uid: number, gid: number, call: FsCall) {
  return orByName(call('fchown', fd, uid, gid), () => call('lchown', nativePath(path), uid, gid));
}

/** Gives a private file this access. If it cannot have the group, its own gets no more than all do. */
export async function grant(file: OpenFile, { mode, gid }: Access, call: FsCall): Promise<void> {
  const { fd, path } = file;
  if (fs.fstatSync(fd).gid !== gid) {
    await setOwner(file, -1, gid, call).catch(() => (mode = forAnyGroup(mode)));
  }
  await orByName(call('fchmod', fd, mode), () => call('chmod', nativePath(path), mode)).catch(
    ignore,
  );
}

const SECOND = 1_000_000_000n;

function split(time: bigint): [seconds: number, nanoseconds: number] {
  const nanoseconds = ((time % SECOND) + SECOND) % SECOND; // of a time before 1970 too
  return [Number((time - nanoseconds) / SECOND), Number(nanoseconds)];
}

/** To the nanosecond, where node:fs would round: `make` takes a target that is older for stale. */
export function setTimes(path: string, like: BigIntStats): void {
  native.setTimes(systemPath(path), ...split(like.atimeNs), ...split(like.mtimeNs));
}
