// What keeps a hostile archive from taking all the memory or time that there is.
import { KiB, MiB } from '../engine/memory/scratch.js';
import { entryError, type Member } from './entry.js';

export const DEFAULT_MAX_ENTRIES = 1_000_000;
/** All the headers of one member together. */
export const MAX_HEADER_SIZE = 1 * MiB;
/** Zeros after the end marker. Writers fill up a record with them. */
export const MAX_PADDING = 64 * MiB;
/** The characters of names that each allowed entry adds to the limit on all of them together. */
export const NAME_ALLOWANCE = 256;
const MAX_NAME = 4 * KiB;
const MAX_DEPTH = 256;

/** Also when packing, so that we write no name that we would refuse. */
export function checkNames({ path, linkTarget = '' }: Member): void {
  const refuse = (why: string) => entryError(path, `${why}, the limit.`, 'ZSTD_OUTPUT_LIMIT');
  if (Math.max(path.length, linkTarget.length) > MAX_NAME) {
    throw refuse(`has a path or a link target of over ${MAX_NAME} characters`);
  }
  if (path.length > 2 * MAX_DEPTH && path.split('/').length > MAX_DEPTH) {
    throw refuse(`lies deeper than ${MAX_DEPTH} levels`);
  }
}

/** Counts what is kept in memory for the entries of one archive. */
export class Census {
  #entries = 0;
  #implied = 0;
  #characters = 0;
  /** A low `maxEntries` does not make the limits that follow from it lower too. */
  readonly #scale: number;

  constructor(readonly maxEntries = DEFAULT_MAX_ENTRIES) {
    this.#scale = Math.max(maxEntries, DEFAULT_MAX_ENTRIES);
  }

  add({ path, linkTarget = '' }: Member): void {
    if (++this.#entries > this.maxEntries) this.#refuse(path, `${this.maxEntries} entries`);
    this.#addName(path, path.length + linkTarget.length);
  }

  /** For a directory that has no entry, but has one below it. */
  addImplied(path: string): void {
    if (++this.#implied > this.#scale) this.#refuse(path, `${this.#scale} directories`);
    this.#addName(path, path.length);
  }

  #addName(path: string, length: number): void {
    const most = NAME_ALLOWANCE * this.#scale;
    if ((this.#characters += length) > most) this.#refuse(path, `${most} characters of names`);
  }

  #refuse(path: string, limit: string): never {
    const complaint = `is over the limit of ${limit}. If you trust the archive, raise maxEntries.`;
    throw entryError(path, complaint, 'ZSTD_OUTPUT_LIMIT');
  }
}
