import type { Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { ZstdError } from '../../errors.js';
import { ignore } from '../../fs/calls.js';
import { writerOf } from '../../fs/handles.js';
import { lockToWrite } from '../../fs/lock.js';
import { nativePath } from '../../fs/paths.js';
import { isSameFile } from '../../fs/stats.js';
import { openArchive, type Archive } from '../../seekable/source.js';

/** A regular file that no other writer of ours has, and whose end is known. */
export class OwnFile {
  private constructor(
    readonly handle: FileHandle,
    /** Undefined for a handle that was lent. */
    readonly path: string | undefined,
    /** As of when it was locked. */
    readonly stats: Stats,
    /** Lets the next writer in. */
    readonly unlock: () => void,
    public size = stats.size,
  ) {}

  static async take(handle: FileHandle, path: string | undefined): Promise<OwnFile> {
    const unlock = lockToWrite(handle, await handle.stat());
    if (!unlock) {
      const cure = 'Close that one first, or give each writer a file of its own.';
      throw new ZstdError('ZSTD_STATE', `Another writer has ${labelOf(path)} open. ${cure}`);
    }
    try {
      return new OwnFile(handle, path, await handle.stat(), unlock); // it may have grown till now
    } catch (error) {
      unlock();
      throw error;
    }
  }

  /** What messages call it. */
  get label(): string {
    return labelOf(this.path);
  }

  async append(bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    await this.#checkSize();
    await writerOf(this.handle, this.size)(bytes);
    this.size += bytes.length;
  }

  async truncate(size: number): Promise<void> {
    if (size === this.size) return;
    await this.#checkSize();
    // Windows lets a handle that appends do nothing else.
    await this.handle
      .truncate(size)
      .catch(() => this.#reopened('r+', (handle) => handle.truncate(size)));
    this.size = size;
  }

  /** Writes over what is at `position`, in one call. */
  async patch(position: number, bytes: Buffer): Promise<void> {
    await this.#checkSize();
    return this.#reopened('r+', async (handle) => {
      await writerOf(handle, position)(bytes);
      const size = Math.max(this.size, position + bytes.length);
      if ((await handle.stat()).size === size) return void (this.size = size);
      await handle.truncate(this.size); // it was a handle that appends after all
      const cure = "Pass its path, or a FileHandle that was opened with 'r+'.";
      throw new ZstdError('ZSTD_STATE', `The last frame of ${this.label} needs mending. ${cure}`);
    });
  }

  /** Gives undefined if the file may only be written. */
  async reading<T>(work: (archive: Archive) => Promise<T>): Promise<T | undefined> {
    const isReadable = (handle: FileHandle) => handle.read(Buffer.alloc(1), 0, 1, 0).catch(ignore);
    if (await isReadable(this.handle)) return work(await openArchive(this.handle));
    return this.#reopened('r', async (handle) =>
      (await isReadable(handle)) ? work(await openArchive(handle)) : undefined,
    );
  }

  /** The lock binds no other program, and bytes that one adds or takes away would ruin the frame. */
  async #checkSize(): Promise<void> {
    const { size } = await this.handle.stat();
    if (size === this.size) return;
    throw new ZstdError(
      'ZSTD_STATE',
      `Something else changed the size of ${this.label} from ${this.size} to ${size} bytes ` +
        'while it was open. Open it again. To rotate a log, rename it, and do not truncate it.',
    );
  }

  /** Gives `work` a handle with other `flags` or, failing that, the one that there is. */
  async #reopened<T>(flags: string, work: (handle: FileHandle) => Promise<T>): Promise<T> {
    const name = this.path ?? `/proc/self/fd/${this.handle.fd}`;
    const other = await fs.open(nativePath(name), flags).catch(ignore);
    try {
      return await work(other && isSameFile(await other.stat(), this.stats) ? other : this.handle);
    } finally {
      await other?.close();
    }
  }
}

function labelOf(path: string | undefined): string {
  return path === undefined ? 'the file' : `'${path}'`;
}
