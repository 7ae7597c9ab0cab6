import { Mark } from '../../engine/addon.js';
import type { Runner } from '../../engine/loop/runner.js';
import { borrow, giveBack, MiB } from '../../engine/memory/scratch.js';
import type { CompressPipeline } from '../../pipeline/compress-pipeline.js';
import type { Source } from '../../pipeline/transfer.js';
import type { Crew } from '../folder/crew.js';
import { Errands, ERRANDS_AT_ONCE } from '../folder/errands.js';
import type { Status } from '../folder/statuses.js';
import { BLOCK, END_MARKER_SIZE, padded } from '../format/block.js';
import { Header } from '../format/header.js';
import type { IndexWriter } from '../format/member-index.js';
import type { Selection } from './selection.js';
import { Walk } from './walk.js';

const PIECE = 1 * MiB;
/** Room at the end of a piece for the longest headers, which are never cut. */
const MOST_HEADERS = 64 * BLOCK;
/** Enough to last through a turn of a busy event loop. */
const PIECES_AHEAD = 12;

/** A stretch of the tar. The headers are written here, and the file threads fill in the content. */
interface Piece {
  bytes: Buffer;
  size: number;
  errands: Errands;
  isFilled: boolean;
  staged: number;
}

/** Gives a pipeline the tar of a folder, and then its index. */
export class FolderSource implements Source {
  exhausted = false;
  entries = 0;
  /** Of the files' content. */
  bytesRead = 0;
  #tarSize = END_MARKER_SIZE;

  readonly #walk: Walk;
  #open: Piece | undefined;
  readonly #sent: Piece[] = [];
  /** The file that did not fit in the last piece. */
  #unfinished: { status: Status; position: number } | undefined;
  #isLaidOut = false;
  #indexFrame: Buffer | undefined;

  constructor(
    readonly runner: Runner,
    readonly crew: Crew,
    readonly selection: Selection,
    readonly index: IndexWriter | undefined,
  ) {
    this.#walk = new Walk(runner, crew, selection.admits);
  }

  get blocked(): boolean {
    return this.#sent[0]?.isFilled ?? false;
  }

  /** The size of the tar, once all is listed. Long names that are still to come add a little to it. */
  get total(): number | undefined {
    return this.#walk.isListed ? this.#tarSize + this.selection.sizeAhead : undefined;
  }

  feed(pipeline: CompressPipeline): boolean {
    if (this.exhausted) return false;
    const staged = this.#stage(pipeline);
    const laidOut = this.#layOut();
    const walked = this.#walk.advance();
    return staged || laidOut || walked || this.#end(pipeline);
  }

  #stage(pipeline: CompressPipeline): boolean {
    const [piece] = this.#sent;
    if (!piece?.isFilled) return false;
    const taken = pipeline.write(piece.bytes.subarray(piece.staged, piece.size));
    if ((piece.staged += taken) < piece.size) return taken > 0;
    this.#sent.shift();
    giveBack(piece.bytes);
    return true;
  }

  #layOut(): boolean {
    if (this.#isLaidOut || this.#sent.length >= PIECES_AHEAD) return false;
    const piece = (this.#open ??= {
      bytes: borrow(PIECE),
      size: 0,
      errands: new Errands(),
      isFilled: false,
      staged: 0,
    });
    if (this.#unfinished)
      this.#addContent(piece, this.#unfinished.status, this.#unfinished.position);
    for (let added = 0; piece.size <= PIECE - MOST_HEADERS; added++) {
      if (added === ERRANDS_AT_ONCE) return true;
      const status = this.#walk.next();
      if (status) this.#addMember(piece, status);
      else if (!this.#walk.isOver) return added > 0;
      else {
        this.#addEnd(piece);
        break;
      }
    }
    this.#send(piece);
    return true;
  }

  #addMember(piece: Piece, status: Status): void {
    const member = this.selection.store(status);
    const header = new Header(member);
    header.write(piece.bytes, piece.size);
    piece.size += header.size;
    this.index?.add(member, header.size);
    this.entries++;
    this.bytesRead += member.size;
    this.#tarSize += header.size + padded(member.size);
    if (member.type === 'file') this.#addContent(piece, status, 0);
  }

  #addContent(piece: Piece, status: Status, position: number): void {
    const start = piece.size;
    const length = Math.min(status.size - position, PIECE - start);
    piece.errands.read(status.path, status, { start, length, position });
    piece.size += padded(length);
    piece.bytes.fill(0, start + length, piece.size);
    position += length;
    this.#unfinished = position < status.size ? { status, position } : undefined;
  }

  #addEnd(piece: Piece): void {
    piece.bytes.fill(0, piece.size, (piece.size += END_MARKER_SIZE));
    this.#isLaidOut = true;
    if (this.index) this.#when(this.index.finish(), (frame) => (this.#indexFrame = frame));
  }

  #send(piece: Piece): void {
    this.#open = undefined;
    this.#sent.push(piece);
    this.#when(this.crew.run(piece.errands, piece.bytes), () => (piece.isFilled = true));
  }

  #end(pipeline: CompressPipeline): boolean {
    if (!this.#isLaidOut || this.#sent.length > 0) return false;
    if (this.#indexFrame) pipeline.endWith(this.#indexFrame);
    else if (this.index) return false;
    else pipeline.mark(Mark.End);
    return (this.exhausted = true);
  }

  #when<T>(work: Promise<T>, then: (result: T) => void): void {
    work.then(
      (result) => (then(result), this.runner.wake()),
      (error: unknown) => this.runner.cancel(error),
    );
  }
}
