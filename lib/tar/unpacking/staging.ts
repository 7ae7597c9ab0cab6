import fs from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { breathe } from '../../engine/loop/turn.js';
import { codeOf, throwIfAborted } from '../../errors.js';
import { ignore, tolerating } from '../../fs/calls.js';
import { namingAs, nativePath, systemPath } from '../../fs/paths.js';
import { isWorkInProgress, temporaryName } from '../../fs/target/atomic-file.js';
import { native } from '../../fs/target/native.js';
import { existsError } from '../../fs/target/place.js';
import { entryError, LEAVE_OUT } from '../entry.js';
import { Crew, fileError, type Explain, type NamedFolder } from '../folder/crew.js';
import { Errands, ERRANDS_AT_ONCE } from '../folder/errands.js';
import { planMerge } from './merge.js';
import type { Tree } from './tree.js';

async function hasContent(folder: string): Promise<boolean> {
  for await (const { name } of await fs.promises.opendir(nativePath(folder))) {
    if (!isWorkInProgress(name)) return true;
  }
  return false;
}

/**
 * The temporary directory that an archive is unpacked in, so that the folder sees nothing of one that
 * turns out to be bad. It lies beside a new folder, and inside one that exists.
 */
export class Staging {
  readonly #name = temporaryName();
  /** Leads from `root` into it. */
  readonly prefix = `${this.#name}/`;
  /** The first of the directories above a new folder that had to be made. */
  #madeAbove: string | undefined;
  #isGone = false;

  private constructor(
    readonly given: string,
    readonly overwrite: boolean,
    /** The directory that it is in. */
    readonly root: string,
    /** The name there of a new folder. */
    readonly newName: string | undefined,
  ) {}

  /** The caller must end with `discard`. */
  static async create(folder: NamedFolder, overwrite: boolean): Promise<Staging> {
    const { given } = folder;
    const path = folder.path.replace(/(?<=[^/])(\/\.?)+$/, '');
    try {
      const old = await tolerating(['ENOENT'], fs.promises.stat(nativePath(path)));
      if (old && !old.isDirectory()) throw notFolderError(given);
      if (old && !overwrite && (await hasContent(path))) throw notEmptyError(given);
      const staging = old
        ? new Staging(given, overwrite, path, undefined)
        : new Staging(given, overwrite, dirname(path), basename(path));
      await staging.#make();
      return staging;
    } catch (error) {
      throw namingAs(error, path, given);
    }
  }

  /** A crew whose paths start at `root`. */
  crew(lanes: number): Crew {
    return new Crew(this.root, lanes, this.#explain);
  }

  /** Makes what was unpacked the folder's. Nothing stops it once it has begun to change that. */
  async commit(tree: Tree, exact: number, signal: AbortSignal | undefined): Promise<void> {
    const { prefix, given, overwrite, newName } = this;
    const crew = this.crew(1);
    const runAll = async (batches: Iterable<Errands>) => {
      const done: Promise<unknown>[] = [];
      for (const errands of batches) {
        const batch = crew.run(errands);
        batch.catch(ignore); // it is awaited below
        done.push(batch);
        await breathe();
      }
      for (const batch of done) await batch;
    };
    try {
      if (newName === undefined) {
        const moves = await planMerge(tree.root, { crew, prefix, given, overwrite });
        throwIfAborted(signal);
        await runAll([...moves, new Errands().removeAll(this.#name)]);
        this.#isGone = true;
        await runAll(settling(tree, '', exact));
      } else {
        await runAll(settling(tree, prefix, exact));
        throwIfAborted(signal);
        await crew.run(new Errands().move(this.#name, newName));
        this.#isGone = true;
      }
    } finally {
      await crew.close();
    }
  }

  /** Never fails, since the error that led here matters more. Does no harm after `commit`. */
  async discard(): Promise<void> {
    if (!this.#isGone) await this.#remove().catch(ignore);
    native.forgetUnfinished(systemPath(this.#path));
  }

  /** Not by `join`, which takes `link/..` for the link's own folder. */
  get #path(): string {
    return (this.root.endsWith(sep) ? this.root : this.root + sep) + this.#name;
  }

  async #make(): Promise<void> {
    // While it is in a folder, it must not show what that keeps in a private directory.
    const mode = this.newName === undefined ? 0o700 : 0o777;
    const make = () => fs.promises.mkdir(nativePath(this.#path), mode);
    native.addUnfinished(systemPath(this.#path));
    try {
      await make().catch(async (error: unknown) => {
        if (codeOf(error) !== 'ENOENT' || !this.newName) throw error;
        this.#madeAbove = await fs.promises.mkdir(nativePath(this.root), { recursive: true });
        await make();
      });
    } catch (error) {
      native.forgetUnfinished(systemPath(this.#path));
      throw namingAs(error, this.#path, this.given);
    }
  }

  async #remove(): Promise<void> {
    const crew = this.crew(1);
    await crew.run(new Errands().removeAll(this.#name)).finally(() => crew.close());
    const top = this.#madeAbove?.replace(/^\\\\\?\\/, '').length ?? Infinity;
    for (let above = this.root; above.length >= top; above = dirname(above)) {
      await fs.promises.rmdir(nativePath(above));
    }
  }

  readonly #explain: Explain = (failure, path) => {
    const isStaged = path.startsWith(this.prefix);
    const isFolder = !isStaged && (this.newName !== undefined || path === this.#name);
    const entry = isStaged ? path.slice(this.prefix.length) : path;
    const error = fileError(failure, isFolder ? this.given : join(this.given, entry));
    if (isFolder) return error;
    if (error.code !== 'EEXIST' || !isStaged) return Object.assign(error, { entry });
    return entryError(entry, `has a name that this file system takes for another's. ${LEAVE_OUT}`);
  };
}

/** The deepest first, since a directory may lose the right to be entered. */
function* settling({ directories }: Tree, prefix: string, exact: number): Generator<Errands> {
  let errands = new Errands();
  for (const { path, attributes } of directories.toReversed()) {
    if (attributes) errands.settle(prefix + path, attributes.mode | exact, attributes.mtime);
    if (errands.count < ERRANDS_AT_ONCE) continue;
    yield errands;
    errands = new Errands();
  }
  yield errands;
}

function notEmptyError(folder: string): Error {
  const error = existsError(folder);
  return Object.assign(error, {
    message: error.message.replace(/replace it\.$/, 'merge into it.'),
  });
}

function notFolderError(folder: string): Error {
  const error = existsError(folder);
  const message = error.message.replace(/Pass overwrite: [^']*$/, 'It is not a directory.');
  return Object.assign(error, { message });
}
