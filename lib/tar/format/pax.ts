// The records of a pax extended header: "LENGTH KEY=VALUE\n", where the length counts all of that.
import { nameFrom } from './names.js';

/** What extended headers say of a member, in place of its own header. */
export interface Overrides {
  path?: string;
  linkTarget?: string;
  size?: number;
  mtime?: number;
  isSparse?: boolean;
  /** A sparse file's header has a made-up name. */
  sparsePath?: string;
}

/** `value` and the result are bytes, as Latin-1 strings. */
export function paxRecord(key: string, value: string | number): string {
  const rest = ` ${key}=${value}\n`;
  const guess = rest.length + String(rest.length).length;
  return `${rest.length + String(guess).length}${rest}`;
}

function apply(overrides: Overrides, key: string, read: () => string): void {
  const number = (form: RegExp) => (form.test(read()) ? Number(read()) : NaN);
  if (key === 'path') overrides.path = read();
  else if (key === 'linkpath') overrides.linkTarget = read();
  else if (key === 'size') overrides.size = number(/^\d+$/);
  else if (key === 'mtime') overrides.mtime = number(/^-?\d+(\.\d*)?$/);
  else if (key === 'GNU.sparse.name') overrides.sparsePath = read();
  if (key.startsWith('GNU.sparse.') || key === 'SUN.holesdata') overrides.isSparse = true;
}

/** Adds what `body` says to `overrides`. False if it is malformed. */
export function readPax(body: Buffer, overrides: Overrides): boolean {
  for (let at = 0; at < body.length && body[at] !== 0;) {
    const space = body.indexOf(0x20, at);
    const digits = body.toString('latin1', at, Math.max(space, at));
    const end = at + Number(digits);
    const equals = body.indexOf(0x3d, space);
    if (!/^\d+$/.test(digits) || equals < 0 || equals >= end || body[end - 1] !== 0x0a)
      return false;
    const key = body.toString('latin1', space + 1, equals);
    // An empty value leaves the field as the header has it.
    if (equals + 2 < end) apply(overrides, key, () => nameFrom(body, equals + 1, end - 1));
    at = end;
  }
  return true;
}
