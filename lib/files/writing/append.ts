// Readies a file to be appended to, so that whatever it was, it stays.
import type { Reference } from '../../engine/recipe.js';
import { ZstdError } from '../../errors.js';
import {
  MAX_SEEKABLE_FRAME,
  startsLikeTable,
  TABLE_VARIANT,
  type SeekEntry,
  type SeekTable,
} from '../../format/seek-table.js';
import { compressSettings, type CompressSettings } from '../../options/compress.js';
import { decompressSettings, FILE_LIMITS } from '../../options/decompress.js';
import { readTable } from '../../seekable/frame-store.js';
import { isOfFrame, leadingDictionary } from '../frames/decoding.js';
import { FrameWalker, type Frame } from '../frames/walker.js';
import { endOf, type Destination } from './destination.js';
import { entriesOf, listEntries, tableOf, withEarlierFrames } from './joint-table.js';
import { mend } from './mend.js';
import type { OwnFile } from './own-file.js';
import { findTail, recallAsWhole, rememberAsWhole, type Tail } from './tail.js';

/** With fewer, a walk takes no longer than opening the file does. */
const MANY_FRAMES = 1000;

/** What was found in a file. */
interface Findings {
  tail: Tail;
  /** The seek table that it ends in, if that covers all of it. */
  table?: SeekTable;
  /** It ended in a part of one. */
  hadTable?: boolean;
}

const refusal = (file: OwnFile, why: string) =>
  new ZstdError('ZSTD_STATE', `Cannot append to ${file.label}: ${why}`);

/** To decode what was written with `settings`, or with the file's own dictionary. */
function decodingFor(settings: CompressSettings, leading?: Reference, frame?: Frame) {
  const { signal, tuning } = settings;
  const given = [...settings.references, ...(leading ? [leading] : [])];
  // A frame that was made with a trained dictionary would have named it.
  const namesNone = frame?.header?.dictionaryId === 0 && tuning.dictIDFlag !== 0;
  const references = namesNone ? given.filter(({ id }) => id === 0) : given;
  return { ...decompressSettings({ signal }, FILE_LIMITS), references };
}

/** Runs `work` on the file as it is now. Gives undefined if it cannot be read. */
function walking<T>(
  file: OwnFile,
  settings: CompressSettings,
  work: (walker: FrameWalker, leading: Reference | undefined) => Promise<T>,
) {
  return file.reading(async (archive) => {
    const walker = new FrameWalker(archive, settings.signal, Boolean(settings.tuning.format));
    const leading = await leadingDictionary(walker, decodingFor(settings));
    return work(walker, leading).finally(() => leading?.release());
  });
}

/** Mends the last frame if it was cut. It changes nothing in a file that it refuses. */
function examine(file: OwnFile, settings: CompressSettings): Promise<Findings | undefined> {
  return walking(file, settings, async (walker, leading) => {
    const [reference] = settings.references;
    if (leading && reference && reference.id !== leading.id) {
      const cure = 'Pass that one as the dictionary option, or none.';
      throw refusal(
        file,
        `it carries the dictionary with ID ${leading.id} for its readers. ${cure}`,
      );
    }
    const tail = await findTail(walker.pages, walker.magicless);
    if (tail.end === walker.size) {
      const endsInTable = tail.last?.variant === TABLE_VARIANT;
      const table = endsInTable ? await readTable(walker.pages.archive) : undefined;
      return { tail, table: table?.uncovered === 0 ? table : undefined };
    }
    const frame = await walker.frameAt(tail.end);
    if (frame.state !== 'cut') throw await walker.errorFor(frame);
    const hadTable = startsLikeTable(await walker.pages.head(tail.end));
    await mend(file, walker, frame, decodingFor(settings, leading, frame));
    return { tail, hadTable };
  });
}

function checkTableCanGrow(
  file: OwnFile,
  settings: CompressSettings,
  table: SeekTable,
  tail: Tail,
) {
  if (tail.beforeLast?.skippable && tail.beforeLast.variant !== TABLE_VARIANT) {
    throw refusal(file, 'it ends in an index, which would no longer be true. Write a new archive.');
  }
  if (table.hasChecksums && !settings.checksum) {
    throw refusal(file, 'its seek table has a checksum for every frame. Leave the checksum on.');
  }
}

/** `end` is where the frames of `earlier` end. A table that follows stays until there is more. */
function seekable(file: OwnFile, given: CompressSettings, earlier: SeekEntry[], end: number) {
  const usual = compressSettings({ seekable: true }).frameSize;
  const frameSize = given.frameSize > MAX_SEEKABLE_FRAME ? usual : given.frameSize;
  let hasTable = file.size > end;
  async function write(bytes: Buffer): Promise<void> {
    if (bytes.length === 0) return;
    if (hasTable) await file.truncate(end);
    hasTable = false;
    await file.append(bytes);
  }
  return {
    ...endOf(file, { ...given, seekable: true, frameSize }),
    write,
    async end(output) {
      if (output) await write(withEarlierFrames(output, earlier));
      else if (!hasTable) await write(tableOf(earlier));
    },
  } satisfies Destination;
}

async function prepare(file: OwnFile, settings: CompressSettings): Promise<Destination> {
  const isKnown = !settings.seekable && !settings.tuning.format && recallAsWhole(file.stats);
  const found = isKnown || file.size === 0 ? undefined : await examine(file, settings);
  if (found?.table) {
    checkTableCanGrow(file, settings, found.table, found.tail);
    return seekable(file, settings, entriesOf(found.table), found.table.compressedSize);
  }
  if (file.size > 0 && (settings.seekable || found?.hadTable)) {
    const entries = await walking(file, settings, (walker, leading) =>
      listEntries(walker, decodingFor(settings, leading)),
    );
    if (entries) return seekable(file, settings, entries, file.size);
    throw refusal(file, 'it cannot be read, so no seek table can be made for it. Pass its path.');
  }
  const plain = endOf(file, settings);
  const isLong = isKnown || (found?.tail.frames ?? 0) >= MANY_FRAMES;
  if (!isLong || settings.tuning.format) return plain;
  return {
    ...plain,
    async end(output) {
      await plain.end(output);
      const stats = await file.handle.stat();
      if (stats.size === file.size) rememberAsWhole(stats);
    },
  };
}

/** Where to write so that all of `file`, old and new, can be read as the old could. */
export function appendingTo(file: OwnFile, settings: CompressSettings): Promise<Destination> {
  return prepare(file, settings).catch((error: unknown) => {
    if (isOfFrame(error)) error.message = `Cannot append to ${file.label}. ${error.message}`;
    throw error;
  });
}
