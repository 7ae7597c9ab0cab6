// The one way to make a target, for the library, the command and the cluster.
import fs, { type BigIntStats } from 'node:fs';
import { dirname, sep } from 'node:path';
import { codeOf, throwIfAborted } from '../../errors.js';
import { ignore, offLoop, tolerating, type FsCall } from '../calls.js';
import {
  accessOf,
  favoursOtherGroup,
  forAnyGroup,
  grant,
  setOwner,
  setTimes,
  type Access,
} from './metadata.js';
import { native } from './native.js';
import { descriptorToContinue, openToWrite, retrying } from '../opening.js';
import { anchored, namingAs, nativePath, systemPath } from '../paths.js';
import { existsError, findPlace, type Place } from './place.js';
import type { Status } from '../stats.js';
import { syncDescriptor, syncingFolder } from './syncing.js';

/** How to make a file. Its access comes from `like`, or else the file it replaces, or else `source`. */
export interface AtomicFileOptions {
  /** The file whose mode, group, owner and times it takes. */
  like?: BigIntStats;
  /** What it is made from. Only those who may read that may read it, and the umask applies. */
  source?: Pick<Status, keyof Access>;
  /** Where the temporary file goes, on the target's file system. Default: beside the target. */
  folder?: string;
  /** Ends a wait for a FIFO's reader or for a busy name, and stops `commit`. */
  signal?: AbortSignal;
  call?: FsCall;
}

const PRIVATE = 0o600;
const READ_WRITE = 0o666;
/** On Windows a file cannot be replaced while it is open, as by a reader or a virus scanner. */
const BUSY_ON_WINDOWS = ['EPERM', 'EACCES', 'EBUSY'];
const BUSY_WAIT_MS = 5000;

export const temporaryName = () =>
  `.zstd-mt-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;

/** Whether `name` is that of a temporary file, or of the folder for a cluster's parts. */
export function isWorkInProgress(name: string): boolean {
  return /^\.zstd-mt-(\d+-[\da-z]*\.tmp|parts-[\da-f-]+)$/.test(name);
}

function isBusy(code: string | undefined, waitedMs: number): boolean {
  const mayPass = process.platform === 'win32' && BUSY_ON_WINDOWS.includes(code ?? '');
  return mayPass && waitedMs < BUSY_WAIT_MS;
}

/** A file that is written under a temporary name beside its own, so it appears whole or not at all. */
export class AtomicFile {
  #fd = -1;
  /** The descriptor was open already, and stays so. */
  #isBorrowed = false;
  /** Set while there is such a file. A device or a pipe has none. */
  #temporary: string | undefined;
  /** The group and the mode are set while the content is written. */
  #granting: Promise<void> | undefined;
  readonly #call: FsCall;

  private constructor(
    readonly place: Place,
    readonly options: AtomicFileOptions,
  ) {
    this.#call = options.call ?? offLoop;
  }

  /** Refuses a `target` that exists, unless `overwrite` is set. */
  static async create(target: string, options: AtomicFileOptions & { overwrite?: boolean } = {}) {
    return AtomicFile.at(await findPlace(anchored(target), options.overwrite), options);
  }

  /** The caller must end with `discard`. */
  static async at(place: Place, options: AtomicFileOptions): Promise<AtomicFile> {
    const file = new AtomicFile(place, options);
    try {
      await file.#open();
      return file;
    } catch (error) {
      await file.discard();
      throw error;
    }
  }

  /** Open for writing until `commit` or `discard`. */
  get fd(): number {
    return this.#fd;
  }

  /**
   * Gives the file its name. With `sync`, its content is on the disk before that and its name after,
   * so a crash is safe too. `'name'` is for content that the caller has synced.
   */
  async commit({ sync }: { sync: boolean | 'name' }): Promise<void> {
    const temporary = this.#temporary;
    if (temporary === undefined) return this.#close();
    await this.#finishMetadata(temporary);
    if (sync === true) await syncDescriptor(this.#fd);
    let removing: Promise<void> | undefined;
    const name = async () => {
      await this.#close();
      const { like, signal } = this.options;
      if (like && process.platform === 'win32') setTimes(temporary, like); // closing may set them
      throwIfAborted(signal);
      await this.#takeName(temporary);
      removing = this.discard();
    };
    await (sync ? syncingFolder(dirname(this.place.path), name) : name()).finally(() => removing);
  }

  /** Never fails, since the error that led here matters more. Does no harm after `commit`. */
  async discard(): Promise<void> {
    await this.#close().catch(ignore);
    if (this.#temporary === undefined) return;
    await this.#call('unlink', nativePath(this.#temporary)).catch(ignore);
    this.#forgetTemporary();
  }

  async #open(): Promise<void> {
    const { path, isDirect, old } = this.place;
    const { like = old, source, signal } = this.options;
    if (isDirect) {
      const borrowed = descriptorToContinue(path, old);
      this.#isBorrowed = borrowed !== undefined;
      this.#fd = borrowed ?? (await openToWrite(path, old, this.#call, signal));
      return;
    }
    if (like) return this.#openWith(accessOf(like));
    if (!source) return void (await this.#openTemporary(READ_WRITE));

    const { mode, gid } = accessOf(source);
    const wanted = (mode & READ_WRITE) | PRIVATE;
    await this.#openTemporary(wanted);
    if (forAnyGroup(wanted) === wanted) return;
    // Only now is it known what the umask and the folder have made of the mode and the group.
    const made = accessOf(fs.fstatSync(this.#fd));
    if (!favoursOtherGroup(made, gid)) return;
    await this.discard(); // someone in the wrong group may have opened it already
    await this.#openWith({ mode: made.mode, gid });
  }

  async #openWith(access: Access): Promise<void> {
    const path = await this.#openTemporary(PRIVATE);
    this.#granting = grant({ fd: this.#fd, path }, access, this.#call).catch(ignore);
  }

  async #openTemporary(mode: number): Promise<string> {
    const folder = this.options.folder ?? dirname(this.place.path);
    // Not `join`, which takes `link/..` for the link's own folder.
    const path = (folder.endsWith(sep) ? folder : folder + sep) + temporaryName();
    native.addUnfinished(systemPath(path));
    this.#temporary = path;
    try {
      this.#fd = await this.#call('open', nativePath(path), 'wx', mode);
      return path;
    } catch (error) {
      this.#forgetTemporary();
      throw namingAs(error, path, this.place.path);
    }
  }

  #forgetTemporary(): void {
    if (this.#temporary !== undefined) native.forgetUnfinished(systemPath(this.#temporary));
    this.#temporary = undefined;
  }

  /** The owner comes last: it may not be ours to change anything afterwards. */
  async #finishMetadata(path: string): Promise<void> {
    await this.#granting;
    const { like } = this.options;
    if (like) setTimes(path, like);
    const owner = like ?? this.place.old;
    if (!owner || Number(owner.uid) === (process.geteuid?.() ?? 0)) return;
    await setOwner({ fd: this.#fd, path }, Number(owner.uid), -1, this.#call).catch(ignore);
  }

  async #close(): Promise<void> {
    const fd = this.#fd;
    this.#fd = -1;
    await this.#granting;
    if (fd >= 0 && !this.#isBorrowed) await this.#call('close', fd);
  }

  async #takeName(temporary: string): Promise<void> {
    const { path, overwrite } = this.place;
    const [from, to] = [nativePath(temporary), nativePath(path)];
    if (!overwrite) {
      try {
        return await this.#call('link', from, to); // unlike a rename, it refuses a name that is taken
      } catch (error) {
        // Any other failure may come from a file system without hard links.
        const isTaken =
          codeOf(error) === 'EEXIST' || (await tolerating(['ENOENT'], this.#call('lstat', to)));
        if (isTaken) throw existsError(path);
      }
    }
    await retrying(() => this.#call('rename', from, to), isBusy, this.options.signal);
    this.#forgetTemporary();
  }
}
