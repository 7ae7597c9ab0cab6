import type { DecompressSettings } from '../../options/decompress.js';
import { FrameStore, readTable } from '../../seekable/frame-store.js';
import { descriptorArchive } from '../../seekable/source.js';
import { labelOf } from '../inputs/source.js';
import { interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';
import { writerFor, type Codec } from './codec.js';

/** Thrown through the decoder to stop it. */
class RangeComplete extends Error {}

async function openStore(fd: number, size: number, settings: DecompressSettings) {
  const archive = descriptorArchive(fd, size);
  const table = await readTable(archive);
  // In archives that were joined, the table is of the last alone.
  return table?.uncovered === 0 ? new FrameStore(archive, table, settings) : undefined;
}

/** `--range`: by the seek table if there is one, or else by `decode` from the start. */
export function rangeCodec(
  { start, length }: { start: number; length: number },
  settings: DecompressSettings,
  decode: Codec,
  report: Report,
): Codec {
  const end = start + length;
  return async (source, sink, watch) => {
    const write = writerFor(sink);
    const result = { bytesRead: 0, bytesWritten: 0 };
    async function give(part: Buffer): Promise<void> {
      interruption.throwIfAborted();
      await write(part);
      result.bytesWritten += part.length;
    }

    const store = source.isFile
      ? await openStore(source.fd, source.stats.size, settings)
      : undefined;
    if (store) {
      for await (const part of store.range(start, end, true)) await give(part);
      store.close();
      return result;
    }

    report.say(3, `${labelOf(source.path)} has no seek table to use, so it is read from its start`);
    let position = 0;
    async function slice(bytes: Buffer): Promise<void> {
      await give(bytes.subarray(Math.max(start - position, 0), end - position));
      position += bytes.length;
      if (position >= end) throw new RangeComplete();
    }
    await decode(source, slice, watch).catch((error: unknown) => {
      if (!(error instanceof RangeComplete)) throw error;
    });
    return result;
  };
}
