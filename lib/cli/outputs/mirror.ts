// The directories for --output-dir-mirror.
import fs, { type Stats } from 'node:fs';
import { dirname, parse } from 'node:path';
import { accessOf, favoursOtherGroup, forAnyGroup } from '../../fs/target/metadata.js';
import { nativePath } from '../../fs/paths.js';
import { syncingFolder } from '../../fs/target/syncing.js';
import { statOf } from '../inputs/status.js';
import { blame } from '../process/failure.js';
import { foldersOf, under } from './names.js';

/** A directory lets in the group of its original, or else no group in particular. */
function matchGroup(path: string | Buffer, { gid }: Stats): void {
  const stats = fs.statSync(path);
  if (!favoursOtherGroup(accessOf(stats), gid)) return;
  try {
    fs.chownSync(path, -1, gid);
  } catch {
    fs.chmodSync(path, (stats.mode & 0o7000) | forAnyGroup(stats.mode));
  }
}

/** Copies the directories of sources under `root`, each as private as its original. */
export class Mirror {
  /** By path. Files that are under way together wait for the same promise. */
  readonly #made = new Map<string, Promise<void>>();
  /** Most files are in the directory of the one before. */
  #last: { folder: string; made: Promise<void> } | undefined;

  /** With `sync`, a new directory's name is put on the disk, as `--rm` needs. */
  constructor(
    readonly root: string,
    readonly sync: boolean,
  ) {}

  /** Makes the directories that the target of `source` goes in. */
  prepare(source: string): Promise<void> {
    const folder = dirname(source);
    if (this.#last?.folder !== folder) this.#last = { folder, made: this.#makeAll(source) };
    return this.#last.made;
  }

  async #makeAll(source: string): Promise<void> {
    let [original, copy] = [parse(source).root || '.', this.root];
    await this.#make(copy);
    for (const folder of foldersOf(source)) {
      [original, copy] = [under(original, folder), under(copy, folder)];
      await this.#make(copy, original);
    }
  }

  #make(path: string, original?: string): Promise<void> {
    const made = this.#made.get(path) ?? this.#create(path, original);
    this.#made.set(path, made);
    return made;
  }

  async #create(path: string, original: string | undefined): Promise<void> {
    try {
      const like = original === undefined ? undefined : statOf(original);
      const mode = original === undefined ? 0o777 : ((like?.mode ?? 0) & 0o777) | 0o700;
      if (fs.mkdirSync(nativePath(path), { recursive: true, mode }) === undefined) return;
      if (like) matchGroup(nativePath(path), like);
      if (this.sync) await syncingFolder(dirname(path), () => Promise.resolve());
    } catch (error) {
      throw blame(path, error);
    }
  }
}
