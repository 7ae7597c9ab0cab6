// One seek table for the frames that a file had, and those that are appended.
import { ZstdError } from '../../errors.js';
import { CHECKSUM_SIZE } from '../../format/block.js';
import {
  CHECKSUM_OF_NOTHING,
  FOOTER_SIZE,
  MAX_SEEKABLE_FRAME,
  SeekTable,
  SeekTableWriter,
  tableSizeFrom,
  type SeekEntry,
} from '../../format/seek-table.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { verify } from '../frames/decoding.js';
import type { Frame, FrameWalker } from '../frames/walker.js';

export const entriesOf = (table: SeekTable): SeekEntry[] =>
  Array.from({ length: table.count }, (_, index) => table.frame(index));

async function entryFor(walker: FrameWalker, frame: Frame, settings: DecompressSettings) {
  const { start, end, header } = frame;
  if (!header || frame.state !== 'whole') throw await walker.errorFor(frame);
  const compressedSize = end - start;
  if (header.skippable) return { compressedSize, size: 0, checksum: CHECKSUM_OF_NOTHING };
  const size = header.contentSize ?? (await verify(walker.pages, frame, settings));
  if (size > MAX_SEEKABLE_FRAME) {
    const why = `The frame at offset ${start} holds over 1 GiB, which is too much for a seek table`;
    throw new ZstdError('ZSTD_STATE', `${why}. Append without seekable, or start a new file.`);
  }
  const tail = header.hasChecksum ? await walker.pages.head(end - CHECKSUM_SIZE) : undefined;
  return { compressedSize, size, checksum: tail?.readUInt32LE() };
}

/** For a file that has no table. Frames that state no size are decoded. */
export async function listEntries(walker: FrameWalker, settings: DecompressSettings) {
  const entries: SeekEntry[] = [];
  for (let at = 0; at < walker.size;) {
    const frame = await walker.frameAt(at);
    entries.push(await entryFor(walker, frame, settings));
    at = frame.end;
  }
  return entries;
}

export function tableOf(entries: readonly SeekEntry[]): Buffer {
  const writer = new SeekTableWriter(entries.every(({ checksum }) => checksum !== undefined));
  for (const entry of entries) writer.add(entry);
  return writer.finish();
}

/** `output` ends in the table of the new frames. Gives it with `earlier` in that table too. */
export function withEarlierFrames(output: Buffer, earlier: readonly SeekEntry[]): Buffer {
  const start = output.length - (tableSizeFrom(output.subarray(-FOOTER_SIZE), Infinity) ?? 0);
  const added = entriesOf(new SeekTable(output.subarray(start), Infinity));
  return Buffer.concat([output.subarray(0, start), tableOf(earlier.concat(added))]);
}
