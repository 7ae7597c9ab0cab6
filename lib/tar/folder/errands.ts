import { KiB } from '../../engine/memory/scratch.js';
import { Kind } from './kind.js';

/** As many as the event loop prepares between two looks at the clock. */
export const ERRANDS_AT_ONCE = 256;
/** A call on a file takes about as long as moving this many bytes. */
const ERRAND_WEIGHT = 16 * KiB;
const NUMBERS = 8;

/** A part of a file: where it is in the batch's content, and where in the file. */
export interface Part {
  start: number;
  length: number;
  position: number;
}

interface File {
  mode: number;
  mtime: number;
  size: number;
  inode?: number;
}

const NO_PART: Part = { start: 0, length: 0, position: 0 };
const NO_FILE: File = { mode: 0, mtime: 0, size: 0 };

/** A batch of things to do in a folder, in order. No path in it is followed through a link. */
export class Errands {
  readonly numbers: number[] = [];
  readonly names: string[] = [];
  /** About how long it takes, in bytes. */
  weight = 0;

  get count(): number {
    return this.numbers.length / NUMBERS;
  }

  pathAt(index: number): string {
    return this.names[2 * index] ?? '';
  }

  look(path: string): this {
    return this.#add(Kind.Look, path);
  }

  /** Finds all that is in a directory, sorted by the bytes of the names. */
  list(path: string): this {
    return this.#add(Kind.List, path);
  }

  /** Fails unless the file is afterwards still as `listed`. */
  read(path: string, listed: File, part: Part): this {
    return this.#add(Kind.Read, path, '', listed, part);
  }

  /** The first part creates the file, and the last closes it. Nothing may come between them. */
  write(path: string, file: File, part = NO_PART): this {
    return this.#add(Kind.Write, path, '', file, part);
  }

  /** Does nothing if there is one. It stays open to its owner until it is settled. */
  makeDirectory(path: string, mode: number): this {
    return this.#add(Kind.MakeDirectory, path, '', { mode, mtime: 0, size: 0 });
  }

  /** Gives a directory its mode and its time. */
  settle(path: string, mode: number, mtime: number): this {
    return this.#add(Kind.Settle, path, '', { mode, mtime, size: 0 });
  }

  symlink(path: string, target: string, toDirectory: boolean, mtime: number): this {
    return this.#add(Kind.Symlink, path, target, { mode: +toDirectory, mtime, size: 0 });
  }

  link(path: string, existing: string): this {
    return this.#add(Kind.Link, path, existing);
  }

  /** Replaces a file or a link at `to`. */
  move(from: string, to: string): this {
    return this.#add(Kind.Move, to, from);
  }

  /** Of a file or a link. */
  remove(path: string): this {
    return this.#add(Kind.Remove, path);
  }

  removeAll(path: string): this {
    return this.#add(Kind.RemoveAll, path);
  }

  #add(kind: Kind, path: string, other = '', file = NO_FILE, part = NO_PART): this {
    const { mode, mtime, size, inode = 0 } = file;
    this.numbers.push(kind, mode, mtime, part.start, part.length, part.position, size, inode);
    this.names.push(path, other);
    this.weight += ERRAND_WEIGHT + part.length;
    return this;
  }
}
