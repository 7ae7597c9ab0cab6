import { entryError, LEAVE_OUT, quoted, type Member } from '../entry.js';
import type { Census } from '../limits.js';

export interface Directory {
  readonly type: 'directory';
  readonly path: string;
  readonly parent: Directory | undefined;
  readonly children: Map<string, Node>;
  /** From its own entry, if it has one. */
  attributes: Pick<Member, 'mode' | 'mtime'> | undefined;
  /** A bit for each lane that has been told to make it. */
  lanes: number;
}

export interface Symlink {
  readonly type: 'symlink';
  readonly target: string;
  readonly mtime: number;
}

/** All files are this one object, so that many take little memory. */
export const FILE = { type: 'file' } as const;

export type Leaf = typeof FILE | Symlink;
export type Node = Directory | Leaf;

export const pathIn = ({ path }: Directory, name: string) => (path ? `${path}/${name}` : name);

const nameOf = (path: string) => path.slice(path.lastIndexOf('/') + 1);

/** What an archive has put in its folder so far. `entry` is always the member to blame. */
export class Tree {
  /** Each comes after the one that it is in. */
  readonly directories: Directory[] = [];
  /** They are made last, so that there is none to go through while content is written. */
  readonly symlinks = new Map<string, Symlink>();
  readonly root = this.#addDirectory('', undefined);
  #recent = this.root;

  constructor(readonly census: Census) {}

  find(path: string): Node | undefined {
    let node: Node | undefined = this.root;
    for (const name of path.split('/')) {
      node = node?.type === 'directory' ? node.children.get(name) : undefined;
    }
    return node;
  }

  /** The directory that `path` is in, which is added if it is new. */
  parentOf(path: string, entry: string): Directory {
    const wanted = path.slice(0, Math.max(path.lastIndexOf('/'), 0));
    if (wanted === this.#recent.path) return this.#recent;
    let directory = this.root;
    for (const name of wanted ? wanted.split('/') : []) {
      const known = directory.children.has(name);
      directory = this.#directoryIn(directory, name, entry);
      if (!known) this.census.addImplied(directory.path);
    }
    return (this.#recent = directory);
  }

  declare(path: string, { path: entry, mode, mtime }: Member): Directory {
    const directory = this.#directoryIn(this.parentOf(path, entry), nameOf(path), entry);
    directory.attributes = { mode, mtime };
    return (this.#recent = directory);
  }

  /** Gives what it replaces. `undefined` removes that. */
  put(path: string, leaf: Leaf | undefined, entry: string): Leaf | undefined {
    const { children } = this.parentOf(path, entry);
    const name = nameOf(path);
    const old = children.get(name);
    if (old?.type === 'directory') {
      throw entryError(entry, `has the name of an earlier directory. ${LEAVE_OUT}`);
    }
    if (leaf) children.set(name, leaf);
    else children.delete(name);
    if (leaf?.type === 'symlink') this.symlinks.set(path, leaf);
    else if (old) this.symlinks.delete(path);
    return old;
  }

  #directoryIn(parent: Directory, name: string, entry: string): Directory {
    const found = parent.children.get(name);
    if (found?.type === 'directory') return found;
    const path = pathIn(parent, name);
    if (found) {
      const what = found.type === 'file' ? 'a file' : 'a symbolic link, which is never followed';
      throw entryError(
        entry,
        `needs a directory at ${quoted(path)}, but that is ${what}. ${LEAVE_OUT}`,
      );
    }
    const directory = this.#addDirectory(path, parent);
    parent.children.set(name, directory);
    return directory;
  }

  #addDirectory(path: string, parent: Directory | undefined): Directory {
    const directory: Directory = {
      type: 'directory',
      path,
      parent,
      children: new Map(),
      attributes: undefined,
      lanes: 0,
    };
    this.directories.push(directory);
    return directory;
  }
}
