// Writes all that can be decoded of a damaged archive, and says what could not.
import { wrongValue, type ZstdError } from '../../errors.js';
import type { FileResult, Write } from '../../fs/file-job.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { outputLimitError } from '../../pipeline/faults.js';
import { reporter } from '../../progress.js';
import type { Archive } from '../../seekable/source.js';
import { stretchesOf } from './stretches.js';

/** A part of the source that `salvageFile` could not use. */
export interface Gap {
  /** In the source: where the damaged frame, or the stray bytes, start. */
  start: number;
  /** In the source: where the next sound frame starts, or else the source ends. */
  end: number;
  /** In the target: where content is missing. What a damaged frame gave starts here, unverified. */
  outputOffset: number;
}

/** What `salvageFile` resolves to. */
export interface SalvageResult extends FileResult {
  /** In order. With none, the source was sound. */
  gaps: Gap[];
}

/** A gap, and what else is known of it. */
export interface Damage extends Gap {
  /** The first fault in it. */
  cause: ZstdError;
  /** How many bytes from `outputOffset` on came out of it. */
  unverified: number;
}

/** These may say that an option is missing, and not that anything is damaged. */
const NEEDS_OPTION = ['ZSTD_DICTIONARY', 'ZSTD_WINDOW_LIMIT', 'ZSTD_LEGACY'];

/** Refuses what cannot be salvaged: a frame is found by its magic number. */
export function checkSalvageable({ magicless }: DecompressSettings): void {
  if (magicless) throw wrongValue('params.format', "'zstd1' to salvage", 'magicless');
}

/** Gives `write` the content, and `onGap` each gap once its end is known. */
export async function salvage(
  archive: Archive,
  settings: DecompressSettings,
  write: Write,
  onGap: (damage: Damage) => void,
): Promise<FileResult> {
  const { maxOutputSize, onProgress } = settings;
  let [consumed, produced] = [0, 0];
  const report =
    onProgress && reporter(() => ({ consumed, produced, total: archive.size }), onProgress);
  let gap: Damage | undefined;
  for await (const stretch of stretchesOf(archive, settings)) {
    const { start, end, damage: cause } = stretch;
    if (gap && !cause) onGap(gap);
    gap = cause && (gap ?? { start, end, outputOffset: produced, cause, unverified: 0 });
    for await (const piece of stretch.content()) {
      if (produced + piece.length > maxOutputSize) throw outputLimitError(maxOutputSize);
      await write(piece);
      produced += piece.length;
      report?.();
    }
    if (gap) Object.assign(gap, { end, unverified: produced - gap.outputOffset });
    consumed = end;
    report?.();
  }
  if (gap?.start === 0 && produced === 0 && NEEDS_OPTION.includes(gap.cause.code)) throw gap.cause;
  if (gap) onGap(gap);
  return { bytesRead: archive.size, bytesWritten: produced };
}
