// The values that flags take.
import { UsageError } from '../process/failure.js';

/** A size at the start of a text: digits, then K, M or G with an optional i and B. All are binary. */
export const LEADING_SIZE = /^(\d+)(?:([KMG])i?B?)?/;

/** A whole number, with or without a suffix. */
export function parseLarge(text: string, flag: string): number {
  const [match, digits, unit] = LEADING_SIZE.exec(text) ?? [];
  if (match !== text) {
    throw new UsageError(`${flag} takes a number, as in 8, 64K or 4M; got '${text}'`);
  }
  const size = Number(digits) * 1024 ** (unit ? 'KMG'.indexOf(unit) + 1 : 0);
  if (!Number.isSafeInteger(size)) throw new UsageError(`${flag}: ${text} is too large`);
  return size;
}

/** As `parseLarge`, within the 32 bits that zstd allows. It has no suffix G, which is not limited. */
export function parseSize(text: string, flag: string): number {
  const size = parseLarge(text, flag);
  if (size < 2 ** 32 || text.includes('G')) return size;
  throw new UsageError(`${flag}: ${text} is too large, since it does not fit in 32 bits`);
}

/** As `parse`, but 0 is refused. */
export function parsePositive(text: string, flag: string, parse = parseLarge): number {
  const size = parse(text, flag);
  if (size === 0) throw new UsageError(`${flag} takes a number of 1 or more; got '${text}'`);
  return size;
}

/** As `parseSize`, with an optional minus sign. */
export function parseSigned(text: string, flag: string): number {
  return /^-\d/.test(text) ? 0 - parseSize(text.slice(1), flag) : parseSize(text, flag);
}

/** `key=number,…`. `keys` gives each field of the result its spellings, divided by spaces. */
export function parseFields<Field extends string>(
  text: string | undefined,
  flag: string,
  keys: Record<Field, string>,
  parse = parseSize,
): Partial<Record<Field, number>> {
  const fields: Partial<Record<Field, number>> = {};
  const known = Object.entries(keys) as [Field, string][];
  for (const item of text?.split(',') ?? []) {
    const [key = '', ...value] = item.split('=');
    const field = known.find(([, spellings]) => spellings.split(' ').includes(key))?.[0];
    if (field === undefined) {
      const list = known.map(([, spellings]) => spellings.split(' ')[0]).join(', ');
      throw new UsageError(`${flag} has no setting '${key}'. Its settings are: ${list}`);
    }
    fields[field] = parse(value.join('='), `${flag}=${key}`);
  }
  return fields;
}

/** `START:LENGTH`, or `START:` for all the rest. */
export function parseRange(text: string, flag: string): { start: number; length: number } {
  const [start, length, extra] = text.split(':');
  if (!start || length === undefined || extra !== undefined) {
    throw new UsageError(`${flag} takes START:LENGTH, as in 1G:4K; got '${text}'`);
  }
  return { start: parseLarge(start, flag), length: length ? parseLarge(length, flag) : Infinity };
}
