// Names between strings and the bytes of an archive. They need not be UTF-8: see lib/fs/paths.ts.
import { nativePath, pathFromBytes } from '../../fs/paths.js';

export const NOT_ASCII = /[\x80-\uffff]/;

export function nameFrom(bytes: Buffer, start: number, end: number): string {
  const name = bytes.toString('utf8', start, end);
  return name.includes('\ufffd') ? pathFromBytes(bytes.subarray(start, end)) : name;
}

/** The name that starts at `start`, and ends with a zero or at `limit`. */
export function terminatedName(bytes: Buffer, start: number, limit: number): string {
  let end = start;
  while (end < limit && bytes[end] !== 0) end++;
  return end === start ? '' : nameFrom(bytes, start, end);
}

export function bytesOfName(name: string): Buffer {
  const bytes = process.platform === 'win32' ? name : nativePath(name);
  return typeof bytes === 'string' ? Buffer.from(bytes) : bytes;
}

const IRREGULAR = /(?:^|\/)\.?(?:\/|$)/;

/** Without what leads nowhere. A first slash and `..` stay, for whoever uses the path to refuse. */
export function normalPath(path: string): string {
  const trimmed = path.startsWith('./') && path[2] !== '/' ? path.slice(2) : path;
  if (!IRREGULAR.test(trimmed)) return trimmed;
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  return (path.startsWith('/') ? '/' : '') + names.join('/');
}
