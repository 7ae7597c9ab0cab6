import fs, { type Stats } from 'node:fs';
import { namesWindowsDevice, nativePath } from '../../fs/paths.js';

/** Undefined for a path that cannot be reached. Opening it will say why. */
export function statOf(path: string, stat = fs.statSync): Stats | undefined {
  if (namesWindowsDevice(path)) return undefined;
  try {
    return stat(nativePath(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
