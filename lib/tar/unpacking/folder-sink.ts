import type { Runner } from '../../engine/loop/runner.js';
import { borrow, giveBack, MiB } from '../../engine/memory/scratch.js';
import { ignore } from '../../fs/calls.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Sink } from '../../pipeline/transfer.js';
import type { TarReader } from '../format/reader.js';
import type { Extractor } from './extractor.js';

const PIECE = 1 * MiB;
/** Enough to keep every lane at work through a turn of a busy event loop. */
const PIECES = 12;

/** Reads a pipeline's output as a tar. The file threads write each file from where it was decoded. */
export class FolderSink implements Sink {
  /** Lent again and again, once there is enough output to be worth it. */
  readonly #loans = new Set<Buffer>();
  readonly #returned: Buffer[] = [];
  /** How many pieces have been taken, and are not yet written. */
  #taken = 0;
  #piece: Buffer | undefined;
  #at = 0;
  #written: Promise<unknown>[] = [];

  constructor(
    readonly runner: Runner,
    readonly reader: TarReader,
    readonly extractor: Extractor,
  ) {}

  get ready(): boolean {
    return this.#taken < PIECES;
  }

  get idle(): boolean {
    return this.#taken === 0;
  }

  drain(pipeline: Pipeline): boolean {
    for (const loan of this.#returned.splice(0)) pipeline.lend(loan);
    const piece = (this.#piece ??= this.#take(pipeline));
    if (!piece) return false;
    this.#at = this.reader.read(piece, this.#at);
    const written = this.extractor.flush();
    written.catch(ignore); // the extractor tells of it
    this.#written.push(written);
    if (this.#at < piece.length) return true;

    this.#piece = undefined;
    this.#at = 0;
    Promise.all(this.#written.splice(0)).then(() => {
      this.#taken--;
      if (this.#loans.has(piece)) this.#returned.push(piece);
      this.runner.wake();
    }, ignore);
    return true;
  }

  /** Call it only once neither the pipeline nor the file threads touch the pieces. */
  release(): void {
    for (const loan of this.#loans) giveBack(loan);
    this.#loans.clear();
  }

  #take(pipeline: Pipeline): Buffer | undefined {
    const piece = this.ready ? pipeline.take(PIECE) : undefined;
    if (!piece) return undefined;
    this.#taken++;
    while (this.#loans.size < Math.min((4 * pipeline.bytesWritten) / PIECE - 1, PIECES)) {
      const loan = borrow(PIECE);
      this.#loans.add(loan);
      pipeline.lend(loan);
    }
    return piece;
  }
}
