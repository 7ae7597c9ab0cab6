import { NO_BYTES } from '../../engine/addon.js';
import { allocate, MiB } from '../../engine/memory/scratch.js';
import { codeOf } from '../../errors.js';

/** Each piece is lent until the next is asked for. */
export type Pieces = AsyncIterator<Buffer, void>;

const USUAL_STORE = 2 * MiB;

/** Failures that lie after the content so far. A wrong checksum condemns that content too. */
const DAMAGE_AHEAD = new Set<string | undefined>([
  'ZSTD_TRUNCATED',
  'ZSTD_NOT_ZSTD',
  'ZSTD_CORRUPT',
  'ZSTD_DICTIONARY',
  'ZSTD_WINDOW_LIMIT',
  'ZSTD_LEGACY',
]);

/** A position in a sequence of pieces, and the bytes after it that have been taken in, in one run. */
export class ByteCursor {
  /** Valid until the next `fill`. */
  ahead = NO_BYTES;
  #store = NO_BYTES;
  #failure: { error: unknown } | undefined;
  /** Damage after this position passes for the end. */
  #lenientAfter = Infinity;
  #withheld = false;

  constructor(
    readonly pieces: Pieces,
    public position = 0,
  ) {}

  /** Adds the next piece to `ahead`. False at the end. A failure is thrown again on every call. */
  async fill(): Promise<boolean> {
    if (await this.fillIfSound()) return true;
    if (!this.#failure) return false;
    const { error } = this.#failure;
    this.#withheld = this.position > this.#lenientAfter && DAMAGE_AHEAD.has(codeOf(error));
    if (this.#withheld) return false;
    throw error;
  }

  /** As `fill`, for bytes that can be done without: a failure is left for the next `fill`. */
  async fillIfSound(): Promise<boolean> {
    if (this.#failure) return false;
    try {
      const next = await this.pieces.next();
      if (!next.done) this.#append(next.value);
      return !next.done;
    } catch (error) {
      this.#failure = { error };
      return false;
    }
  }

  /** Runs `read`, to which damage looks like the end once it has moved past `start`. */
  async upToDamage<T>(start: number, read: () => Promise<T>): Promise<T> {
    this.#lenientAfter = start;
    try {
      return await read();
    } finally {
      this.#lenientAfter = Infinity;
    }
  }

  /** Throws a failure that passed for the end, and has not been thrown since. */
  throwWithheld(): void {
    if (this.#withheld) throw this.#failure?.error;
  }

  advance(size: number): void {
    this.ahead = this.ahead.subarray(size);
    this.position += size;
  }

  #append(piece: Buffer): void {
    const size = this.ahead.length + piece.length;
    const oversized = this.#store.length > USUAL_STORE && size < this.#store.length / 4;
    if (size > this.#store.length || oversized) this.#store = allocate(2 * size);
    const inPlace = this.ahead.buffer === this.#store.buffer && this.ahead.byteOffset === 0;
    if (!inPlace) this.ahead.copy(this.#store);
    piece.copy(this.#store, this.ahead.length);
    this.ahead = this.#store.subarray(0, size);
  }
}
