// node:fs by descriptor, either off the event loop or blocking it. FileHandle is not used: it has
// no blocking twin, and Yarn's Plug'n'Play replaces some of its methods with stubs.
import fs, { type Stats } from 'node:fs';
import { codeOf } from '../errors.js';

type Path = string | Buffer;

interface Signatures {
  open(path: Path, flags: string | number, mode?: number): number;
  close(fd: number): void;
  stat(path: Path): Stats;
  lstat(path: Path): Stats;
  realpath(path: Path, encoding: 'buffer'): Buffer;
  link(from: Path, to: Path): void;
  rename(from: Path, to: Path): void;
  unlink(path: Path): void;
  chmod(path: Path, mode: number): void;
  fchmod(fd: number, mode: number): void;
  lchown(path: Path, uid: number, gid: number): void;
  fchown(fd: number, uid: number, gid: number): void;
  fsync(fd: number): void;
}

/** Makes the call of node:fs that has this name. */
export type FsCall = <Name extends keyof Signatures>(
  name: Name,
  ...args: Parameters<Signatures[Name]>
) => Promise<ReturnType<Signatures[Name]>>;

type Untyped = (...args: unknown[]) => never;

/** On one of libuv's threads. Each such call that is awaited costs a turn of the event loop. */
export const offLoop: FsCall = (name, ...args) =>
  new Promise((resolve, reject) => {
    // Only the native realpath takes `link/..` as the file system does.
    const call = (name === 'realpath' ? fs.realpath.native : fs[name]) as Untyped;
    call(...args, (error: Error | null, value: never) => (error ? reject(error) : resolve(value)));
  });

/** Several times cheaper, for a process whose event loop has nothing else to do. */
export const blocking: FsCall = (name, ...args) =>
  new Promise((resolve) => resolve((fs[`${name}Sync`] as Untyped)(...args)));

/** Gives undefined if `call` fails with one of `codes`. */
export function tolerating<T>(codes: readonly string[], call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  });
}

/** For a call whose failure changes nothing. */
export const ignore = (): undefined => undefined;
