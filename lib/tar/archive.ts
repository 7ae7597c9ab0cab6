import type { Readable } from 'node:stream';
import { unlessAborted } from '../engine/loop/abort.js';
import { allocate } from '../engine/memory/scratch.js';
import { releasePrefix } from '../engine/recipe.js';
import { closedError, throwIfAborted, wrongType } from '../errors.js';
import type { Bytes } from '../input.js';
import {
  BUFFER_LIMITS,
  DECOMPRESS_RULES,
  decompressSettings,
  FILE_LIMITS,
  type DecompressSettings,
} from '../options/decompress.js';
import { limit, rules, without } from '../options/rules.js';
import { FrameStore } from '../seekable/frame-store.js';
import { RangeStream } from '../seekable/range-stream.js';
import type { SeekableOptions } from '../seekable/reader.js';
import {
  openArchive as openSource,
  type Archive,
  type SeekableSource,
} from '../seekable/source.js';
import { entryError, entryOf, quoted, TYPE_NAMES, type Entry, type Placed } from './entry.js';
import { normalPath } from './format/names.js';
import { contentOf, findMembers } from './reading/catalog.js';
import { contentOfMember, fromTheStart, type Range } from './reading/member-content.js';

/** The options of {@link openArchive}. */
export interface ArchiveOptions extends SeekableOptions {
  /** The largest member that may be read. Without it, `read` gives at most 2 GiB. */
  maxOutputSize?: number;
  /** The most entries that the archive may have; more is `ZSTD_OUTPUT_LIMIT`. Default 1,000,000. */
  maxEntries?: number;
}

const RULES = rules(without(DECOMPRESS_RULES, 'onProgress', 'legacy'), { maxEntries: limit });

/** The members of a .tar.zst, to read in any order. Reads may overlap in time. */
export class ArchiveReader implements AsyncDisposable {
  /** In the order of the archive. */
  readonly entries: readonly Entry[] = [];
  /** By path: the member that has the content, and then the hard link to it, if the path is one. */
  readonly #members = new Map<string, Placed[]>();
  readonly #archive: Archive;
  readonly #settings: DecompressSettings;
  readonly #maxSize: number | undefined;
  #store: FrameStore | undefined;
  #isIndexed = false;
  #closed: Promise<void> | undefined;

  private constructor(archive: Archive, settings: DecompressSettings, maxSize: number | undefined) {
    this.#archive = archive;
    this.#settings = settings;
    this.#maxSize = maxSize;
  }

  /** @internal It takes `archive` and `settings` over, and closes them if it fails. */
  static async of(archive: Archive, settings: DecompressSettings, limits: ArchiveOptions = {}) {
    const reader = new ArchiveReader(archive, settings, limits.maxOutputSize);
    try {
      const finding = findMembers(archive, settings, limits.maxEntries, (m) => reader.#add(m));
      const { table, isIndexed } = await unlessAborted(finding, settings.signal);
      reader.#store = table && new FrameStore(archive, table, settings);
      reader.#isIndexed = isIndexed;
      return reader;
    } catch (error) {
      await reader.close();
      throw error;
    }
  }

  /** The content of a file, or of a hard link to one. */
  async read(path: string): Promise<Bytes> {
    const [file, ...links] = this.#find(path, this.#maxSize ?? BUFFER_LIMITS.maxOutputSize);
    const fill = async () => {
      let result: Bytes | undefined;
      let filled = 0;
      for await (const part of this.#parts(file, links, true)) {
        // Only now has the header borne out the size.
        filled += part.copy((result ??= allocate(file.size)), filled);
      }
      return result ?? allocate(0);
    };
    return unlessAborted(fill(), this.#settings.signal);
  }

  /** Streams what `read` would give, or fails with the error that `read` would. */
  createReadStream(path: string): Readable {
    if (typeof path !== 'string') throw wrongType('path', 'a string', path);
    return new RangeStream(this.#stream(path), this.#settings.signal);
  }

  /** Closes the file if it was opened here. Unfinished reads fail with `ZSTD_STATE`. */
  close(): Promise<void> {
    this.#store?.close();
    releasePrefix(this.#settings);
    return (this.#closed ??= this.#archive.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #add(member: Placed): void {
    (this.entries as Entry[]).push(entryOf(member));
    const isLink = member.type === 'hardlink';
    const linked = isLink ? this.#members.get(member.linkTarget ?? '')?.[0] : undefined;
    this.#members.set(member.path, linked ? [linked, member] : [member]);
  }

  #find(path: string, maxSize: number): [file: Placed, ...links: Placed[]] {
    if (typeof path !== 'string') throw wrongType('path', 'a string', path);
    this.#checkOpen();
    const [file, ...links] = this.#members.get(normalPath(path)) ?? [];
    if (!file) throw entryError(path, 'is not in the archive. Its list of entries has the paths.');
    if (file.type !== 'file') {
      const target = file.linkTarget === undefined ? '' : ` to ${quoted(file.linkTarget)}`;
      throw entryError(path, `is ${TYPE_NAMES[file.type]}${target}. Only a file can be read.`);
    }
    if (file.size <= maxSize) return [file, ...links];
    const complaint = `has ${file.size} bytes, which is over the limit of ${maxSize}.`;
    throw entryError(
      path,
      `${complaint} If you trust it, raise maxOutputSize.`,
      'ZSTD_OUTPUT_LIMIT',
    );
  }

  async *#stream(path: string): AsyncGenerator<Buffer, void> {
    const [file, ...links] = this.#find(path, this.#maxSize ?? Infinity);
    yield* this.#parts(file, links, false);
  }

  async *#parts(file: Placed, links: Placed[], eager: boolean): AsyncGenerator<Buffer, void> {
    const store = this.#store;
    const range: Range = store
      ? (start, end) => store.range(start, end, eager)
      : fromTheStart(() => contentOf(this.#archive, this.#settings));
    try {
      // A link has no content, but what an index says of it must be checked too.
      for (const member of this.#isIndexed ? [...links, file] : [file]) {
        for await (const part of contentOfMember(member, range, this.#isIndexed)) {
          this.#checkOpen();
          yield part;
        }
      }
    } catch (error) {
      this.#checkOpen(); // clearer than the error of reading a closed file
      throw error;
    }
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('ArchiveReader');
  }
}

/**
 * Opens a .tar.zst to list it and read single members. Of one that `pack` wrote, only the index is
 * read. Any other is read through once. Close the reader when done.
 *
 * @example
 * await using archive = await openArchive('build.tar.zst');
 * const manifest = await archive.read('package.json');
 */
export async function openArchive(
  source: SeekableSource,
  options?: ArchiveOptions,
): Promise<ArchiveReader> {
  const settings = { ...decompressSettings(options, FILE_LIMITS, RULES), maxOutputSize: Infinity };
  try {
    throwIfAborted(settings.signal);
    return await ArchiveReader.of(await openSource(source), settings, options);
  } catch (error) {
    releasePrefix(settings);
    throw error;
  }
}
