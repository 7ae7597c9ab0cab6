import fs from 'node:fs';

/** node:tty takes milliseconds to load, so it is asked only about a device. */
export function isTerminal(fd: number): boolean {
  const mayBe = process.platform === 'win32' || fs.fstatSync(fd).isCharacterDevice();
  return mayBe && process.getBuiltinModule('node:tty').isatty(fd);
}
