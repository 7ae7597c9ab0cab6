import { readFileSync } from 'node:fs';
import { pathFromBytes } from '../../fs/paths.js';

/** The arguments. Node replaces bytes that are not UTF-8, so on Linux those are read again. */
export function commandLine(): string[] {
  const args = process.argv.slice(2);
  if (process.platform !== 'linux' || !args.some((arg) => /\ufffd/.test(arg))) return args;
  try {
    const all = pathFromBytes(readFileSync('/proc/self/cmdline')).split('\0');
    return all.length > args.length + 1 ? all.slice(-1 - args.length, -1) : args;
  } catch {
    return args; // no /proc: such a file is then reported as missing
  }
}
