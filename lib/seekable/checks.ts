// Holds a decoded frame against its entry in the seek table.
import { addon } from '../engine/addon.js';
import { checksumError } from '../pipeline/faults.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { callAddon } from '../engine/loop/tickets.js';
import { ZstdError } from '../errors.js';
import { parseHeader, readUint } from '../format/header.js';
import { damagedTable, type SeekFrame } from '../format/seek-table.js';
import type { DecompressSettings } from '../options/decompress.js';

const HASH_COST_PER_BYTE = 0.1;

/** What a wrong size in the table makes of a frame that is whole. */
const MISFIT = ['ZSTD_TRUNCATED', 'ZSTD_NOT_ZSTD', 'ZSTD_OUTPUT_LIMIT', 'ZSTD_LEGACY'];

export function misfitError({ compressedOffset }: SeekFrame): ZstdError {
  return damagedTable(`it does not match the frame at offset ${compressedOffset}`);
}

/** The error from decoding `frame` by itself, as an error of the archive. */
export function placed(error: unknown, frame: SeekFrame): unknown {
  if (!(error instanceof ZstdError)) return error;
  if (MISFIT.includes(error.code)) return misfitError(frame);
  return shifted(error, frame.compressedOffset);
}

/** The error from decoding an archive from `start` on, with its offset counted in all of it. */
export function shifted(error: unknown, start: number): unknown {
  if (!(error instanceof ZstdError) || error.offset === undefined) return error;
  const offset = start + error.offset;
  error.message = error.message.replace(`offset ${error.offset}`, `offset ${offset}`);
  return Object.assign(error, { offset });
}

/** Works out the checksum that a frame of some content would end in. */
export class ContentHash {
  /** Of the content so far. */
  size = 0;
  readonly #native = callAddon(() => new addon.Hasher());
  readonly #runner = new Runner();

  /** A thread reads `content`, so it must be memory that no user can reach. */
  add(content: Uint8Array): Promise<void> {
    this.size += content.length;
    return this.#runner.run(this.#hash(content));
  }

  digest(): number {
    return this.#native.digest();
  }

  *#hash(content: Uint8Array): Routine<void> {
    let done = false as boolean;
    this.#runner.start(
      content.length * HASH_COST_PER_BYTE,
      (ticket, cost) => this.#native.update(content, ticket, cost),
      () => (done = true),
    );
    while (!done) yield false;
  }
}

/** Compares a frame's content with the checksum in the table. */
export class TableChecksum extends ContentHash {
  private constructor(readonly frame: SeekFrame) {
    super();
  }

  /**
   * Undefined if there is nothing to compare, or the decoder's own comparison will do. `head` starts
   * the frame and `tail` ends it.
   */
  static of(frame: SeekFrame, settings: DecompressSettings, head: Uint8Array, tail: Uint8Array) {
    if (!settings.verifyChecksum || frame.checksum === undefined || frame.size === 0) return;
    const header = parseHeader(head, 0, false);
    const hasOwn = typeof header !== 'string' && header.hasChecksum;
    const same = hasOwn && readUint(tail, tail.length - 4, 4) === frame.checksum;
    return same ? undefined : new TableChecksum(frame);
  }

  verify(): void {
    const { checksum, compressedOffset } = this.frame;
    if (this.digest() !== checksum) throw checksumError(compressedOffset);
  }
}
