// Unpacks the members of a damaged archive that lie in its sound frames.
import { breathe } from '../../engine/loop/turn.js';
import { KiB } from '../../engine/memory/scratch.js';
import { codeOf, ZstdError } from '../../errors.js';
import { stretchesOf, type Stretch } from '../../files/salvage/stretches.js';
import { usableTable } from '../../seekable/frame-store.js';
import type { Archive } from '../../seekable/source.js';
import { entryError, type FolderResult, type Placed } from '../entry.js';
import type { NamedFolder } from '../folder/crew.js';
import { BLOCK, findBlock, NAME_SIZE, padded } from '../format/block.js';
import { bytesOfName } from '../format/names.js';
import { TarReader, type Visitor } from '../format/reader.js';
import { Census } from '../limits.js';
import { indexedMembers } from '../reading/catalog.js';
import type { Extractor } from './extractor.js';
import { extractInto, type UnpackSettings } from './unpack-job.js';

/** Hears of all that cannot be restored. */
export interface Losses {
  /** `isNamed` is false if entries may have been in it that nothing tells of. */
  gap(stretch: Stretch, isNamed: boolean): void;
  /** An entry that is left out, or a fault of the tar. */
  fault(error: ZstdError): void;
}

/** The long name of a member that starts this soon after a gap may have begun in the gap. */
const LONGEST_NAMES = 32 * KiB;

const mayBeCut = (name = '') => bytesOfName(name).length >= NAME_SIZE - 1;

class Rescue implements Visitor {
  /** Undefined from a gap to the next header. */
  #reader: TarReader | undefined = new TarReader(this);
  /** Of the next byte in the tar. After a gap, that is only known from a seek table. */
  #offset = 0;
  /** Where the next header is, if that is known. Otherwise it is searched for. */
  #resumeAt: number | undefined;
  /** The end of what was searched, in which a header may have begun. */
  #searched = Buffer.alloc(0);
  #gapEnd = 0;
  /** Once a header has been searched for, it and those after it may be the content of a lost member. */
  #isGuessing = false;
  /** How many of the index's members have been met or reported. */
  #passed = 0;
  #last: Placed | undefined;

  constructor(
    readonly extractor: Extractor,
    readonly index: Placed[] | undefined,
    readonly losses: Losses,
  ) {}

  member(member: Placed): void {
    const { path, linkTarget, start, offset } = member;
    this.#reportUpTo(start);
    if (this.index?.[this.#passed]?.start === start) this.#passed++;
    const isFirstGuess = this.#isGuessing && !this.#last && start - this.#gapEnd < LONGEST_NAMES;
    this.#last = member;
    try {
      if (isFirstGuess && offset - start === BLOCK && (mayBeCut(path) || mayBeCut(linkTarget))) {
        throw entryError(path, 'is left out: the rest of its name may be in the gap.');
      }
      if (this.#isGuessing && member.type !== 'directory' && this.extractor.tree.find(path)) {
        throw entryError(path, 'comes again after a gap. The earlier one is kept.');
      }
      this.extractor.member(member);
    } catch (error) {
      if (codeOf(error) !== 'ZSTD_ENTRY') throw error;
      this.losses.fault(error as ZstdError);
    }
  }

  content(piece: Buffer, at: number, length: number): void {
    this.extractor.content(piece, at, length);
  }

  async take(stretch: Stretch): Promise<void> {
    if (stretch.damage) {
      const isPastEnd = this.#reader?.hasEnded ?? false;
      this.losses.gap(stretch, isPastEnd || this.index !== undefined);
      if (!isPastEnd) this.#loseTrack();
      return;
    }
    if (!this.#reader) this.#aimFrom(stretch.contentOffset);
    for await (const piece of stretch.content()) await this.#read(piece);
  }

  end(): void {
    try {
      this.#reader?.end();
    } catch (error) {
      this.losses.fault(error as ZstdError);
      this.#loseTrack();
    }
    this.#reportUpTo(Infinity);
  }

  #loseTrack(): void {
    const last = this.#last;
    if (last && this.#reader?.inContent) this.#reportLost(last);
    if (last) this.#resumeAt = last.offset + padded(last.size);
    this.extractor.abandonFile();
    this.#reader = this.#last = undefined;
    this.#searched = Buffer.alloc(0);
    this.#gapEnd = this.#offset;
  }

  #aimFrom(offset: number | undefined): void {
    if (offset === undefined) return void (this.#resumeAt = undefined);
    this.#offset = this.#gapEnd = offset;
    this.#reportUpTo(offset);
    if (this.index) this.#resumeAt = this.index[this.#passed]?.start ?? Infinity;
    else if ((this.#resumeAt ?? 0) < offset) this.#resumeAt = undefined;
  }

  async #read(given: Buffer): Promise<void> {
    const piece = this.#searched.length > 0 ? Buffer.concat([this.#searched, given]) : given;
    const start = this.#offset - this.#searched.length;
    this.#searched = Buffer.alloc(0);
    this.#offset += given.length;
    for (let at = 0; at < piece.length; await breathe()) {
      const reader = this.#reader;
      try {
        at = reader ? reader.read(piece, at) : this.#findHeader(piece, at, start);
      } catch (error) {
        if (!reader || codeOf(error) !== 'ZSTD_CORRUPT') throw error;
        this.losses.fault(error as ZstdError);
        at = Math.max(reader.offset - start, at);
        this.#loseTrack();
        this.#resumeAt = undefined;
      }
    }
    await this.extractor.flush();
  }

  /** `piece` is at `start` in the tar. Gives the place in it to read on from. */
  #findHeader(piece: Buffer, from: number, start: number): number {
    const known = this.#resumeAt;
    const at = known === undefined ? findBlock(piece, from) : Math.max(known - start, from);
    if (at === undefined) {
      this.#searched = Buffer.from(piece.subarray(Math.max(piece.length - BLOCK + 1, from)));
    } else if (at < piece.length) {
      this.#isGuessing ||= known === undefined;
      this.#resumeAt = undefined;
      this.#reader = new TarReader(this, start + at);
    }
    return at ?? piece.length;
  }

  #reportUpTo(offset: number): void {
    for (let next; (next = this.index?.[this.#passed]) && next.start < offset; this.#passed++) {
      this.#reportLost(next);
    }
  }

  #reportLost({ path }: Placed): void {
    this.losses.fault(entryError(path, 'is lost.', 'ZSTD_CORRUPT'));
  }
}

/** Resolves in spite of `losses`, unless nothing at all could be restored. */
export function salvageInto(
  archive: Archive,
  folder: NamedFolder,
  settings: UnpackSettings,
  losses: Losses,
): Promise<FolderResult> {
  return extractInto(folder, settings, async (extractor) => {
    const table = await usableTable(archive);
    const census = new Census(settings.census.maxEntries);
    const index = table && (await indexedMembers(archive, table, census));
    const rescue = new Rescue(extractor, index, losses);
    let isDamaged = false;
    for await (const stretch of stretchesOf(archive, settings)) {
      await rescue.take(stretch);
      isDamaged ||= stretch.damage !== undefined;
      const produced = extractor.bytesWritten;
      settings.onProgress?.({ consumed: stretch.end, produced, total: archive.size });
    }
    rescue.end();
    await extractor.flush();
    if (!isDamaged || extractor.entries > 0) return archive.size;
    throw new ZstdError(
      'ZSTD_CORRUPT',
      'Nothing could be salvaged: no entry lies in sound frames.',
    );
  });
}
