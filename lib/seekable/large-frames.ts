// Frames that are too large to hold, and so are decoded a piece at a time.
import { unlessAborted } from '../engine/loop/abort.js';
import { decodedPieces } from '../pipeline/decoded-pieces.js';
import { MAX_HEADER_SIZE } from '../format/header.js';
import { MAX_SEEKABLE_FRAME, type SeekFrame } from '../format/seek-table.js';
import type { DecompressSettings } from '../options/decompress.js';
import { misfitError, placed, TableChecksum } from './checks.js';
import type { Archive } from './source.js';

/** Other writers may go beyond the size that ours keeps to. */
export function isLarge({ size, compressedSize }: SeekFrame): boolean {
  return size > MAX_SEEKABLE_FRAME || compressedSize > 2 * MAX_SEEKABLE_FRAME;
}

/** One pass through a frame. Its latest piece starts at `offset` of the whole content. */
interface Pass {
  readonly frame: SeekFrame;
  readonly pieces: AsyncGenerator<Buffer, void>;
  offset: number;
  piece: Buffer;
}

export class LargeFrames {
  /** The compressed offsets of the frames that have been decoded to their end. */
  readonly #verified = new Set<number>();
  /** Where the last range stopped, so that reading on from there does not start over. */
  #paused: Pass | undefined;

  constructor(
    readonly archive: Archive,
    readonly settings: DecompressSettings,
    readonly closing: AbortSignal,
  ) {}

  /**
   * What `frame` holds of the content from `start` up to `end`, each part lent until the next is asked
   * for. Only the end of a frame verifies it, so the first range in each goes on that far.
   */
  async *range(frame: SeekFrame, start: number, end: number): AsyncGenerator<Buffer, void> {
    let pass: Pass | undefined = this.#passFor(frame, start);
    try {
      for (;;) {
        const { offset, piece } = pass;
        const part = piece.subarray(Math.max(start - offset, 0), Math.max(end - offset, 0));
        if (part.length > 0) yield part;
        if (offset + piece.length >= end && this.#verified.has(frame.compressedOffset)) break;
        const next = await unlessAborted(pass.pieces.next(), this.closing);
        if (next.done) return void this.#verified.add(frame.compressedOffset);
        pass.offset += piece.length;
        pass.piece = next.value;
      }
      if (!this.closing.aborted) [this.#paused, pass] = [pass, this.#paused];
    } finally {
      abandon(pass);
    }
  }

  close(): void {
    abandon(this.#paused);
    this.#paused = undefined;
  }

  #passFor(frame: SeekFrame, start: number): Pass {
    const paused = this.#paused;
    if (paused?.frame.compressedOffset === frame.compressedOffset && paused.offset <= start) {
      this.#paused = undefined;
      return paused;
    }
    return { frame, pieces: this.#decode(frame), offset: frame.offset, piece: Buffer.alloc(0) };
  }

  async *#decode(frame: SeekFrame): AsyncGenerator<Buffer, void> {
    const { archive } = this;
    const end = frame.compressedOffset + frame.compressedSize;
    let at = frame.compressedOffset;
    let sourceError: unknown;
    const read = async (buffer: Buffer) => {
      const length = Math.min(buffer.length, end - at);
      if (length === 0) return 0;
      buffer.set(await archive.read(at, length).catch((error) => rethrow((sourceError = error))));
      at += length;
      return length;
    };

    const edge = Math.min(MAX_HEADER_SIZE, frame.compressedSize);
    if (edge === 0) throw misfitError(frame);
    const [head, tail] = await Promise.all([
      archive.read(at, edge),
      archive.read(end - edge, edge),
    ]);
    const checksum = TableChecksum.of(frame, this.settings, head, tail);
    const settings = { ...this.settings, maxOutputSize: frame.size, onProgress: undefined };
    let size = 0;
    try {
      for await (const piece of decodedPieces(read, settings, frame.compressedSize)) {
        size += piece.length;
        await checksum?.add(piece);
        yield piece;
      }
    } catch (error) {
      throw error === sourceError ? error : placed(error, frame);
    }
    if (size !== frame.size) throw misfitError(frame);
    checksum?.verify();
  }
}

function rethrow(error: unknown): never {
  throw error;
}

/** Not awaited: it waits for a fetch under way, which may never end. */
function abandon(pass: Pass | undefined): void {
  pass?.pieces.return().catch(() => undefined);
}
