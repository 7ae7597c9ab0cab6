// Divides an archive into what is sound and what is not.
import { KiB, MiB } from '../../engine/memory/scratch.js';
import { ZstdError } from '../../errors.js';
import type { SeekTable } from '../../format/seek-table.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { corruptError } from '../../pipeline/faults.js';
import { TableChecksum } from '../../seekable/checks.js';
import { usableTable } from '../../seekable/frame-store.js';
import type { Archive } from '../../seekable/source.js';
import { contentOf, isOfFrame, leadingDictionary, verify, type Span } from '../frames/decoding.js';
import { FrameWalker, type Frame } from '../frames/walker.js';
import { FrameSearch } from './search.js';

/** Sound frames, or one frame that is not and any bytes up to the next. */
export interface Stretch extends Span {
  /** Undefined if it has been decoded without fault, checksums and all. */
  damage: ZstdError | undefined;
  /** Where its content starts in the whole content, if a seek table tells. */
  contentOffset: number | undefined;
  /** In pieces that are lent. Of a damaged frame, what comes before the fault, unverified. */
  content(): AsyncGenerator<Buffer, void>;
}

/** How much is verified at once. It starts again from the least after damage, which wastes the rest. */
const LEAST_BATCH = 4 * KiB;
const MOST_BATCH = 64 * MiB;

/** Gives the error of a frame, and throws any other. */
function damageIn(check: Promise<unknown>) {
  return check.then(
    () => undefined,
    (error: unknown) => {
      if (isOfFrame(error)) return error;
      throw error;
    },
  );
}

/** A search among the frames that `settings` can decode. */
function searchWith(walker: FrameWalker, settings: DecompressSettings): FrameSearch {
  // A false header may claim any size, so here a limit only tells against it.
  const isSound = (frame: Frame) =>
    verify(walker.pages, frame, settings).then(
      () => true,
      (error: unknown) => {
        if (error instanceof ZstdError) return false;
        throw error;
      },
    );
  return new FrameSearch(walker, isSound);
}

class Division {
  readonly #search: FrameSearch;
  /** Of the content of the last whole frame. */
  #lastSize: number | undefined;

  constructor(
    readonly walker: FrameWalker,
    readonly table: SeekTable | undefined,
    readonly settings: DecompressSettings,
  ) {
    this.#search = searchWith(walker, settings);
  }

  async *stretches(): AsyncGenerator<Stretch, void> {
    let [start, batch] = [0, LEAST_BATCH];
    do {
      const { end, damage } = await this.#soundFrom(start, batch);
      if (end > start) yield this.#stretch({ start, end }, undefined, end);
      [start, batch] = [end, Math.min(2 * batch, MOST_BATCH)];
      if (!damage) continue;

      const frame = await this.walker.frameAt(end);
      [start, batch] = [await this.#after(frame), LEAST_BATCH];
      const contentEnd = frame.blocks ? Math.min(frame.end, start) : end;
      yield this.#stretch({ start: end, end: start }, damage, contentEnd);
    } while (start < this.walker.size);
  }

  /** Verifies about `batch` bytes. `damage` is that of what lies at `end`. */
  async #soundFrom(start: number, batch: number): Promise<{ end: number; damage?: ZstdError }> {
    const { walker } = this;
    let end = start;
    let fault: ZstdError | undefined;
    do {
      const frame = await walker.frameAt(end);
      if (end === start && frame.state === 'whole' && this.#needsTable(frame)) {
        const damage = await damageIn(this.#verifyByTable(frame));
        return { end: damage ? start : frame.end, damage };
      }
      fault = await this.#faultInHeaders(frame);
      if (fault || this.#needsTable(frame)) break;
      end = frame.end;
      if (frame.blocks) this.#lastSize = frame.header?.contentSize;
    } while (end < walker.size && end - start < batch);

    const damage =
      end > start && (await damageIn(verify(walker.pages, { start, end }, this.settings)));
    return damage ? { end: damage.offset, damage } : { end, damage: fault };
  }

  async #faultInHeaders(frame: Frame): Promise<ZstdError | undefined> {
    if (frame.state !== 'whole') return this.walker.errorFor(frame);
    // Without a checksum, a frame that was cut or has a wrong size could swallow the next unseen.
    if (frame.header?.hasChecksum || this.table) return undefined;
    const fits =
      (await this.walker.isBoundary(frame.end)) || (await this.#search.after(frame)) >= frame.end;
    return fits ? undefined : corruptError('it runs into the next frame', frame.start);
  }

  /** Other writers put the checksums in the table alone. */
  #needsTable({ blocks, header }: Frame): boolean {
    return blocks !== undefined && !header?.hasChecksum && this.table?.hasChecksums === true;
  }

  async #verifyByTable(frame: Frame): Promise<void> {
    const { pages } = this.walker;
    const entry = this.table?.frameAround(frame.start);
    const head = await pages.head(frame.start);
    const fits = entry?.compressedOffset === frame.start;
    const isOneFrame = fits && entry.compressedSize === frame.end - frame.start;
    const checksum = isOneFrame ? TableChecksum.of(entry, this.settings, head, head) : undefined;
    for await (const piece of contentOf(pages, frame, this.settings)) await checksum?.add(piece);
    checksum?.verify();
  }

  async #after(damaged: Frame): Promise<number> {
    const entry = this.table?.frameAround(damaged.start);
    return entry
      ? entry.compressedOffset + entry.compressedSize
      : this.#search.after(damaged, this.#lastSize);
  }

  #stretch(span: Span, damage: ZstdError | undefined, contentEnd: number): Stretch {
    const { walker, table, settings } = this;
    async function* content() {
      if (contentEnd === span.start) return;
      try {
        yield* contentOf(walker.pages, { start: span.start, end: contentEnd }, settings);
      } catch (error) {
        if (!damage || !isOfFrame(error)) throw error;
      }
    }
    const contentOffset = table && (table.frameAround(span.start)?.offset ?? table.size);
    return { ...span, damage, contentOffset, content };
  }
}

/** In order, and covering all of `archive`. Each is verified before it is given. */
export async function* stretchesOf(archive: Archive, given: DecompressSettings) {
  const walker = new FrameWalker(archive, given.signal);
  const leading = given.references.length > 0 ? undefined : await leadingDictionary(walker, given);
  const references = leading ? [leading] : given.references;
  const settings = { ...given, references, onProgress: undefined };
  try {
    yield* new Division(walker, await usableTable(archive), settings).stretches();
  } finally {
    leading?.release();
  }
}
