import type { PathLike } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { allocate } from '../engine/memory/scratch.js';
import { ZstdError } from '../errors.js';
import { readFrom } from '../fs/descriptors.js';
import { isFileHandle, readerOf } from '../fs/handles.js';
import { binaryBytes, checkUnmoved, type BinaryInput } from '../input.js';
import type { Read } from '../pipeline/sources.js';
import { checkInteger, isObject, isUrl } from '../options/rules.js';

/** An archive that is fetched a range at a time, as over HTTP or from S3. */
export interface RangeSource {
  /** The size of the whole archive, in bytes. */
  size: number;
  /** Gives exactly `length` bytes. It may be called again before an earlier call has finished. */
  read(offset: number, length: number): BinaryInput | Promise<BinaryInput>;
}

/** A string or URL is a path. A Buffer is the archive itself. */
export type SeekableSource = Exclude<PathLike, Buffer> | FileHandle | BinaryInput | RangeSource;

export interface Archive {
  readonly size: number;
  /** Gives exactly `length` bytes, or fails. */
  read(offset: number, length: number): Promise<Uint8Array>;
  /** Closes only what was opened here. */
  close(): Promise<void>;
}

function exact(source: RangeSource, close = () => Promise.resolve()): Archive {
  return {
    size: source.size,
    close,
    async read(offset, length) {
      const bytes = binaryBytes(await source.read(offset, length), 'the result of source.read');
      if (bytes.length === length) return bytes;
      throw new ZstdError(
        bytes.length < length ? 'ZSTD_TRUNCATED' : 'ZSTD_CORRUPT',
        `The source gave ${bytes.length} bytes at offset ${offset}, where ${length} were asked ` +
          'for. Check its size, and that it serves ranges.',
        { offset },
      );
    },
  };
}

function rangesOf(
  size: number,
  reader: (range: { start: number; end: number }) => Read,
): RangeSource {
  return {
    size,
    async read(start, length) {
      const read = reader({ start, end: start + length });
      const buffer = allocate(length);
      let filled = 0;
      for (let size = 1; size > 0 && filled < length; filled += size) {
        size = await read(buffer.subarray(filled));
      }
      return buffer.subarray(0, filled);
    },
  };
}

async function fileSource(handle: FileHandle): Promise<RangeSource> {
  return rangesOf((await handle.stat()).size, (range) => readerOf(handle, range));
}

/** The first `size` bytes of an open file. */
export function descriptorArchive(fd: number, size: number, close?: () => Promise<void>): Archive {
  return exact(
    rangesOf(size, (range) => readFrom({ fd, range })),
    close,
  );
}

export async function openArchive(source: unknown): Promise<Archive> {
  if (typeof source === 'string' || isUrl(source)) {
    const handle = await fs.open(source);
    try {
      return exact(await fileSource(handle), () => handle.close());
    } catch (error) {
      await handle.close();
      throw error;
    }
  }
  if (isFileHandle(source)) return exact(await fileSource(source));
  if (isObject(source) && 'read' in source && typeof source.read === 'function') {
    checkInteger((source as RangeSource).size, 'source.size', 0);
    return exact(source as RangeSource);
  }
  const bytes = binaryBytes(source, 'source', 'a path, a FileHandle, bytes or { size, read }');
  const size = bytes.length;
  return exact({
    size,
    read(offset, length) {
      checkUnmoved(bytes, size, 'source');
      return bytes.subarray(offset, offset + length);
    },
  });
}
