import { Mark, Reader } from '../engine/addon.js';
import { outputLimitError } from '../pipeline/faults.js';
import { copyAsResult } from '../engine/memory/results.js';
import { Runner } from '../engine/loop/runner.js';
import { KiB } from '../engine/memory/scratch.js';
import { wrongValue } from '../errors.js';
import type { Bytes } from '../input.js';
import { BUFFER_LIMITS, type DecompressSettings } from '../options/decompress.js';
import { decodedPieces } from '../pipeline/decoded-pieces.js';
import { CopyPipeline, SLICE } from '../pipeline/pipeline.js';
import { runToBuffer } from '../pipeline/run.js';
import { NO_SOURCE } from '../pipeline/transfer.js';
import { FrameStore, readTable } from '../seekable/frame-store.js';
import { openArchive } from '../seekable/source.js';
import { ByteCursor } from './lines/byte-cursor.js';
import { ignore } from '../fs/calls.js';
import { readerOf } from '../fs/handles.js';
import { LineSplitter } from './lines/splitter.js';
import type { Opened } from './opened.js';

/** Small, so that a cursor keeps to one small store. */
const PIECE = 256 * KiB;

async function* inSlices(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += PIECE) yield piece.subarray(at, at + PIECE);
  }
}

/** The content of a file that is open for reading. One call at a time. */
export class ReadSide {
  /** Its cursor is the file's position. */
  lines: LineSplitter;
  /** Null once the file is known to have no seek table. */
  #store: FrameStore | null | undefined;

  constructor(
    readonly file: Opened,
    readonly settings: DecompressSettings,
  ) {
    this.lines = new LineSplitter(this.#fromStart());
  }

  get position(): number {
    return this.lines.position;
  }

  async read(length: number): Promise<Bytes> {
    const cursor = this.#cursor;
    if (length <= Math.min(cursor.ahead.length, SLICE)) {
      const result = copyAsResult(cursor.ahead.subarray(0, length));
      cursor.advance(length);
      return result;
    }
    const most = this.settings.maxOutputSize === Infinity ? BUFFER_LIMITS.maxOutputSize : Infinity;
    const runner = new Runner();
    // It only gathers what the decoder gives, and that takes turns, so this takes none of its own.
    runner.account = { spend: ignore };
    const joined = new CopyPipeline(runner, { reader: Reader.Collector });
    function* read() {
      for (let size = 0, more = true; size < length && more;) {
        const part = cursor.ahead.subarray(0, Math.min(length - size, SLICE));
        if (part.length === 0) {
          more = yield* runner.awaiting(cursor.fill());
          continue;
        }
        if (size + part.length > most) throw outputLimitError(most);
        const taken = joined.write(part);
        joined.advance();
        if (joined.error) throw joined.error;
        cursor.advance(taken);
        size += taken;
      }
      joined.mark(Mark.End);
      return yield* runToBuffer(NO_SOURCE, joined);
    }
    return runner.run(read()).finally(() => joined.close());
  }

  /** Stops at the end of the content. */
  async seek(position: number): Promise<void> {
    const { position: now, ahead } = this.#cursor;
    if (position < now || position > now + ahead.length) {
      const store = await this.#seekTable();
      if (store) {
        const start = Math.min(position, store.table.size);
        await this.#replace(new ByteCursor(inSlices(store.range(start, Infinity, false)), start));
      } else if (position < now) {
        if (this.file.size === undefined)
          throw wrongValue('position', `${now} or more in a pipe`, position);
        await this.#replace(this.#fromStart());
      }
    }
    const cursor = this.#cursor;
    do cursor.advance(Math.min(Math.max(position - cursor.position, 0), cursor.ahead.length));
    while (cursor.position < position && (await cursor.fill()));
  }

  async close(): Promise<void> {
    this.#store?.close();
    await this.#cursor.pieces.return?.();
  }

  get #cursor(): ByteCursor {
    this.lines.settle();
    return this.lines.cursor;
  }

  #fromStart(): ByteCursor {
    const { file, settings } = this;
    const read = 'read' in file ? file.read : readerOf(file.handle, { start: 0, end: Infinity });
    return new ByteCursor(inSlices(decodedPieces(read, settings, file.size)));
  }

  async #replace(cursor: ByteCursor): Promise<void> {
    await this.#cursor.pieces.return?.();
    this.lines = new LineSplitter(cursor, this.lines.marked);
  }

  async #seekTable(): Promise<FrameStore | null> {
    if (this.#store !== undefined || 'read' in this.file) return this.#store ?? null;
    const archive = await openArchive(this.file.handle);
    const table = await readTable(archive);
    const { maxOutputSize } = this.settings;
    if (table && table.size > maxOutputSize) throw outputLimitError(maxOutputSize, table.size);
    return (this.#store =
      table?.uncovered === 0 ? new FrameStore(archive, table, this.settings) : null);
  }
}
