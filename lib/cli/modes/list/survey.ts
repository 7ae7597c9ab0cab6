import { readSync } from 'node:fs';
import { truncatedError, unreadableError } from '../../../pipeline/faults.js';
import { MAX_HEADER_SIZE } from '../../../format/header.js';
import { Found, FrameScanner } from '../../../format/scanner.js';
import { FOOTER_SIZE, tableSizeFrom } from '../../../format/seek-table.js';

/** What the headers of an archive say. `-l --json` prints this, with the file's name. */
export interface Survey {
  /** Those with content. */
  frames: number;
  skippableFrames: number;
  compressedSize: number;
  /** Null unless every frame states its size. */
  decompressedSize: number | null;
  ratio: number | null;
  /** The largest of any frame. */
  windowSize: number;
  /** Each that a frame needs; 0 stands for frames that name none. */
  dictionaryIds: number[];
  /** Whether every frame has a checksum. */
  hasChecksum: boolean;
  /** In hexadecimal, if there is just one frame. */
  checksum: string | null;
  seekable: boolean;
}

/** Walks the block headers of the open file `fd`, and reads little else. */
export function survey(fd: number, size: number): Survey {
  const buffer = Buffer.allocUnsafe(4096);
  const readAt = (position: number, length = buffer.length) =>
    buffer.subarray(0, readSync(fd, buffer, 0, length, position));

  const scanner = new FrameScanner();
  const ids = new Set<number>();
  let [frames, skippableFrames, checksums, windowSize, content] = [0, 0, 0, 0, 0];
  let [position, frameStart, contentEnd] = [0, 0, 0];
  let chunk: Buffer;
  do {
    position += scanner.skip(Math.max(size - position, 0));
    chunk = readAt(position);
    let at = 0;
    do {
      at = scanner.scan(chunk, at);
      const { found, header } = scanner;
      if (found !== Found.FrameEnd || !header) continue;
      frameStart = position + at;
      if (header.skippable) {
        skippableFrames++;
        continue;
      }
      frames++;
      checksums += +header.hasChecksum;
      content += header.contentSize ?? NaN;
      windowSize = Math.max(windowSize, header.windowSize);
      ids.add(header.dictionaryId);
      contentEnd = frameStart;
    } while (scanner.found !== Found.Nothing);
    position += chunk.length;
  } while (chunk.length > 0 && !scanner.lost);

  if (scanner.lost) throw unreadableError(readAt(frameStart, MAX_HEADER_SIZE), frameStart);
  if (!scanner.betweenFrames || size === 0) throw truncatedError(size, frameStart);
  const hasChecksum = frames > 0 && checksums === frames;
  const known = !Number.isNaN(content);
  const endsInTable = contentEnd < size && size >= FOOTER_SIZE;
  return {
    frames,
    skippableFrames,
    compressedSize: size,
    decompressedSize: known ? content : null,
    ratio: known ? content / size : null,
    windowSize,
    dictionaryIds: [...ids],
    hasChecksum,
    checksum:
      hasChecksum && frames === 1
        ? readAt(contentEnd - 4, 4)
            .reverse()
            .toString('hex')
        : null,
    seekable: endsInTable && tableSizeFrom(readAt(size - FOOTER_SIZE), size) !== undefined,
  };
}
