// A run's folder, beside its target: the finished parts, the dictionary and the unfinished archive.
import { createHash } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { allocate, MiB } from '../engine/memory/scratch.js';
import { throwIfAborted, ZstdError } from '../errors.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { readFrom, writeTo, type Write } from '../fs/file-job.js';
import type { SeekTable, SeekTableWriter } from '../format/seek-table.js';
import { asBuffer } from '../input.js';
import { readTable } from '../seekable/frame-store.js';
import { openArchive } from '../seekable/source.js';
import { partFile, REFERENCE_FILE, type PartJob } from './job.js';
import { openRegular } from './root.js';

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 20);

export class PartsFolder {
  readonly path: string;
  /** How the names of all runs for this target start. */
  readonly #family: string;
  #buffer: Buffer | undefined;

  /** `identity` covers all that shapes the parts, so a folder of this name holds only usable ones. */
  constructor(target: string, identity: unknown) {
    this.#family = `.zstd-mt-parts-${digest(basename(target))}-`;
    this.path = join(dirname(target), this.#family + digest(JSON.stringify(identity)));
  }

  /** Holds the unfinished archive, which a killed run leaves behind. */
  get joining(): string {
    return join(this.path, 'joining');
  }

  /** Also ends earlier runs for this target that had another source or other options. */
  async create(): Promise<void> {
    const parent = dirname(this.path);
    for (const name of await fs.readdir(parent)) {
      const other = join(parent, name);
      if (name.startsWith(this.#family) && other !== this.path) await removeFolder(other);
    }
    await removeFolder(this.joining);
    await fs.mkdir(this.joining, { recursive: true });
  }

  async saveReference(bytes: Uint8Array, source: BigIntStats): Promise<void> {
    const file = await AtomicFile.create(join(this.path, REFERENCE_FILE), {
      source,
      overwrite: true,
    });
    try {
      await writeTo({ fd: file.fd })(asBuffer(bytes));
      await file.commit({ sync: true });
    } finally {
      await file.discard();
    }
  }

  /** Those of `parts` that are there. One that is not whole is removed, to be made again. */
  async finished(parts: PartJob[]): Promise<Set<PartJob>> {
    const names = new Set(await fs.readdir(this.path));
    const found = new Set<PartJob>();
    for (const part of parts.filter(({ index }) => names.has(partFile(index)))) {
      await this.#read(part, () => found.add(part)).catch(() => fs.rm(this.#pathOf(part)));
    }
    return found;
  }

  /** Copies a part's frames, and enters them in `entries`. Gives their size. */
  append(
    part: PartJob,
    write: Write,
    entries: SeekTableWriter,
    signal?: AbortSignal,
  ): Promise<number> {
    return this.#read(part, async (handle, table) => {
      let end = 0;
      for (let index = 0; index < table.count; index++) {
        const frame = table.frame(index);
        entries.add(frame);
        end += frame.compressedSize;
      }
      const read = readFrom({ fd: handle.fd, range: { start: 0, end } });
      const buffer = (this.#buffer ??= allocate(4 * MiB));
      for (let left = end, size; left > 0; left -= size) {
        throwIfAborted(signal);
        size = await read(buffer);
        if (size === 0) throw this.#damaged(part);
        await write(buffer.subarray(0, size));
      }
      return end;
    });
  }

  remove(): Promise<void> {
    return removeFolder(this.path);
  }

  async #read<T>(
    part: PartJob,
    use: (handle: FileHandle, table: SeekTable) => T | Promise<T>,
  ): Promise<T> {
    const handle = await openRegular(this.#pathOf(part), 'part');
    try {
      const table = await readTable(await openArchive(handle));
      if (table?.size !== part.end - part.start || table.uncovered) throw this.#damaged(part);
      return await use(handle, table);
    } finally {
      await handle.close();
    }
  }

  #pathOf({ index }: PartJob): string {
    return join(this.path, partFile(index));
  }

  #damaged(part: PartJob): ZstdError {
    return new ZstdError('ZSTD_CORRUPT', `'${this.#pathOf(part)}' is damaged. Run again.`);
  }
}

/** A worker may add a file meanwhile, hence the retries. */
function removeFolder(path: string): Promise<void> {
  return fs.rm(path, { recursive: true, force: true, maxRetries: 5 });
}
