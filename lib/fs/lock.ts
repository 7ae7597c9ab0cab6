// Keeps two writers from one file. src/io/lock.h says how.
import type { Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { addon } from '../engine/addon.js';
import { native } from './target/native.js';

/** The system would grant one handle its own lock again. */
const locked = new WeakSet<FileHandle>();

/** Gives the function that frees the lock, or undefined if another writer has it. */
export function lockToWrite(handle: FileHandle, { ino }: Stats): (() => void) | undefined {
  // Not so in a virtual file system, nor once its owner has closed the handle.
  const isReal = () => handle.fd >= 0 && addon.servesDescriptor(handle.fd, ino);
  if (locked.has(handle) || (isReal() && !native.tryLock(handle.fd))) return undefined;
  locked.add(handle);
  let isHeld = true;
  return () => {
    if (!isHeld) return;
    isHeld = false;
    locked.delete(handle);
    // Closing is not enough while a child that is being started still has the descriptor.
    if (isReal()) native.unlock(handle.fd);
  };
}
