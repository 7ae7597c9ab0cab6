import { constants } from 'node:buffer';
import { KiB, MiB } from '../../engine/memory/scratch.js';
import { breathe } from '../../engine/loop/turn.js';
import { ZstdError } from '../../errors.js';
import { checkOptions, integer, oneOf, rules } from '../../options/rules.js';
import type { ByteCursor } from './byte-cursor.js';
import { LineEnds, type LineEnd } from './line-ends.js';
import {
  detectEncoding,
  encodingNamed,
  MARK_SIZE,
  UTF8,
  type TextEncoding,
} from './text-encoding.js';

/** The options of `ZstdFile.lines`. */
export interface LinesOptions {
  /** Any encoding that TextDecoder knows. A byte-order mark outranks it. Default `'utf-8'`. */
  encoding?: string;
  /**
   * What ends a line. With `'lf'`, the default, that is LF or CRLF, and a lone CR is content. With
   * `'any'` a lone CR ends one too, as in text saved on classic Mac OS or by some spreadsheets.
   */
  lineEnd?: LineEnd;
  /** The longest line to accept, in bytes. A longer one is `ZSTD_OUTPUT_LIMIT`. Default 256 MiB. */
  maxLineLength?: number;
}

const RULES = rules({
  encoding: encodingNamed,
  lineEnd: oneOf('lf', 'any'),
  maxLineLength: integer(1, constants.MAX_STRING_LENGTH - 2),
});
/** Lines are decoded this much at a time: strings this small die young, and cheaply. */
const BLOCK_SIZE = 32 * KiB;

export interface LineSettings {
  named: TextEncoding | undefined;
  maxLength: number;
  lineEnd?: LineEnd;
}

export function lineSettings(options: LinesOptions | undefined): LineSettings {
  const { encoding, lineEnd, maxLineLength = 256 * MiB } = checkOptions(options, RULES);
  const named = encoding === undefined ? undefined : encodingNamed(encoding, 'encoding');
  return { named, maxLength: maxLineLength, lineEnd };
}

const alike = (a: LineSettings, b: LineSettings | undefined) =>
  a === b ||
  (a.maxLength === b?.maxLength && a.lineEnd === b.lineEnd && a.named?.name === b.named?.name);

/**
 * Cuts the text at a cursor into lines. It decodes a block of them at once, and moves the cursor past
 * those that were taken only on `settle`.
 */
export class LineSplitter {
  #encoding = UTF8;
  #ends = new LineEnds(UTF8.newline, 'lf');
  /** What the block was loaded with. */
  #settings: LineSettings | undefined;
  #lines: string[] = [];
  #taken = 0;
  #blockSize = 0;
  /** The first lines of the block, and their bytes. */
  #measured = { lines: 0, size: 0 };
  /** The lines that it has passed before the block. */
  #passed = 0;
  #lastRefusal: string | undefined;

  constructor(
    readonly cursor: ByteCursor,
    /** The encoding that the text's byte-order mark gave, once that has been seen. */
    public marked?: TextEncoding,
  ) {}

  /** The next line of the block, if it has one and was loaded with settings like these. */
  take(settings = this.#settings): string | undefined {
    const line = this.#lines[this.#taken];
    if (line === undefined || (settings && !alike(settings, this.#settings))) return undefined;
    this.#taken++;
    return line;
  }

  /** Where the first line not taken starts. */
  get position(): number {
    if (this.#taken === this.#lines.length) return this.cursor.position + this.#blockSize;
    const measured = this.#measured;
    const block = this.cursor.ahead.subarray(0, this.#blockSize);
    for (; measured.lines < this.#taken; measured.lines++) {
      measured.size = this.#ends.first(block, measured.size);
    }
    return this.cursor.position + measured.size;
  }

  /** Moves the cursor to `position`, and forgets the block. */
  settle(): void {
    this.cursor.advance(this.position - this.cursor.position);
    this.#passed += this.#taken;
    this.#lines = [];
    this.#measured = { lines: 0, size: 0 };
    this.#taken = this.#blockSize = 0;
  }

  /**
   * Decodes the next block. False at the end of the text. A line that is refused stays, to be tried
   * with other settings or read as bytes, but the same refusal is not made twice: it is passed over.
   */
  async load(settings: LineSettings): Promise<boolean> {
    this.settle();
    for (;;) {
      await breathe();
      const outcome = await this.#tryBlock(settings);
      if (typeof outcome === 'boolean') return outcome;
      const refusal = `${this.cursor.position} ${outcome.message}`;
      if (refusal !== this.#lastRefusal) {
        this.#lastRefusal = refusal;
        throw outcome;
      }
      await this.#passLine();
    }
  }

  /** As `load`, but gives the error for a first line that is refused. */
  async #tryBlock(settings: LineSettings): Promise<boolean | ZstdError> {
    const { named, maxLength, lineEnd = 'lf' } = (this.#settings = settings);
    const encoding = await this.#chooseEncoding(named);
    const ends = (this.#ends = new LineEnds(encoding.newline, lineEnd));
    const first = await this.#firstLineEnd(maxLength);
    if (first === 0) return false;

    const { ahead } = this.cursor;
    if (first < 0 || (first > maxLength && ends.bareSize(ahead, first) > maxLength)) {
      return this.#tooLong(maxLength);
    }
    // A block within the limit holds no line that is over it, but for a first that is longer.
    const block = Math.max(first, ends.last(ahead.subarray(0, Math.min(BLOCK_SIZE, maxLength))));
    // If the block is invalid, go line by line up to the one at fault.
    if (this.#split(block) || this.#split(first)) return true;
    const line = this.#passed + 1;
    return new ZstdError(
      'ZSTD_CORRUPT',
      `Line ${line} is not valid ${encoding.name}. If the text was saved in another encoding, ` +
        "name it with the encoding option, as in lines({ encoding: 'windows-1252' }).",
      { line },
    );
  }

  /** Holds little of it, however long it is. */
  async #passLine(): Promise<void> {
    const { cursor } = this;
    let end;
    while ((end = await this.#firstLineEnd(BLOCK_SIZE)) < 0) {
      cursor.advance(cursor.ahead.length - (cursor.ahead.length % this.#ends.unit));
    }
    cursor.advance(end);
    this.#passed++;
  }

  async #chooseEncoding(named: TextEncoding | undefined): Promise<TextEncoding> {
    const { cursor } = this;
    if (cursor.position === 0) {
      while (cursor.ahead.length < MARK_SIZE && (await cursor.fillIfSound()));
      const { encoding, markSize } = detectEncoding(cursor.ahead, named);
      if (markSize > 0) this.marked = encoding;
      cursor.advance(markSize);
    }
    return (this.#encoding = this.marked ?? named ?? UTF8);
  }

  #split(size: number): boolean {
    const text = this.#encoding.decode(this.cursor.ahead.subarray(0, size));
    if (text === undefined) return false;
    this.#lines = this.#ends.split(text);
    this.#blockSize = size;
    return true;
  }

  /** Reads on until the first line is whole, or gives -1 if it is too long. The last needs no line end. */
  async #firstLineEnd(maxLength: number): Promise<number> {
    const { cursor } = this;
    const ends = this.#ends;
    let end = ends.first(cursor.ahead, 0);
    while (end < 0) {
      const searched = cursor.ahead.length - (cursor.ahead.length % ends.unit);
      if (searched > maxLength + ends.unit) return -1;
      if (!(await cursor.fill())) return cursor.ahead.length;
      end = ends.first(cursor.ahead, searched);
    }
    while (ends.isOpen(cursor.ahead, end) && (await cursor.fillIfSound())) {
      end = ends.first(cursor.ahead, end - ends.unit);
    }
    return end;
  }

  #tooLong(maxLength: number): ZstdError {
    const line = this.#passed + 1;
    const message = `Line ${line} is over ${maxLength} bytes long.`;
    return new ZstdError('ZSTD_OUTPUT_LIMIT', `${message} If that is right, raise maxLineLength.`, {
      line,
    });
  }
}
