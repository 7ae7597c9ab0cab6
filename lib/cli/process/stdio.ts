// What the standard descriptors are connected to.
import fs, { type Stats } from 'node:fs';

/** Undefined where the system will not say, as can happen on Windows for one that works. */
export function statOfStdio(fd: 0 | 1 | 2): Stats | undefined {
  try {
    return fs.fstatSync(fd);
  } catch {
    return undefined;
  }
}

/** node:tty takes milliseconds to load, so it is asked only about what may be a terminal. */
export function isTerminal(fd: 0 | 1 | 2): boolean {
  const mayBe = process.platform === 'win32' || statOfStdio(fd)?.isCharacterDevice() === true;
  return mayBe && process.getBuiltinModule('node:tty').isatty(fd);
}
