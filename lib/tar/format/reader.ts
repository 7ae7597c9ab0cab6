// Reads a tar in the v7, ustar, pax and GNU forms, from pieces that are cut anywhere.
import { KiB } from '../../engine/memory/scratch.js';
import { ZstdError, type ZstdErrorCode } from '../../errors.js';
import { quoted, type EntryType, type Placed } from '../entry.js';
import { checkNames, MAX_HEADER_SIZE, MAX_PADDING } from '../limits.js';
import { BLOCK, END_MARKER_SIZE, MAX_TIME, padded, readBlock, type Block } from './block.js';
import { normalPath, terminatedName } from './names.js';
import { readPax, type Overrides } from './pax.js';

export interface Visitor {
  member(member: Placed): void;
  /** The next part of the last member's content. */
  content(piece: Buffer, at: number, length: number): void;
}

const TYPES: Record<string, EntryType | undefined> = {
  0: 'file',
  1: 'hardlink',
  2: 'symlink',
  3: 'device',
  4: 'device',
  5: 'directory',
  6: 'fifo',
  7: 'file',
  D: 'directory', // of an incremental archive, with a list of its names as content
  S: 'sparse',
};
/** These have no content, whatever their size says. */
const BODILESS = '123456';
/** Their content is about the next member, all later ones, or the archive. */
const EXTENSIONS = 'xXgLKV';
/** Where a GNU sparse header, and each further block of its map, says that another block follows. */
const MAP_GOES_ON = { header: 482, map: 504 };

/** A file takes three: its header, its content and its padding. */
const STEPS_AT_ONCE = 768;

const ZEROS = Buffer.alloc(16 * KiB);
const isZero = (piece: Buffer, at: number, length: number) =>
  ZEROS.subarray(0, length).equals(piece.subarray(at, at + length));

export class TarReader {
  /** Of the next byte in the tar. */
  offset: number;
  /** The member whose header was read last. */
  last: Placed | undefined;

  /** Where the headers of the next member start, and what they have said so far. */
  #start: number;
  #overrides: Overrides | undefined;
  #global: Overrides | undefined;
  /** What comes next: content, then bytes to pass over, and then `#needed` bytes for `#then`. */
  #content = 0;
  #skipped = 0;
  #needed = BLOCK;
  #then: (bytes: Buffer, at: number) => void = this.#readHeader;
  #gathered: Buffer | undefined;
  #gatheredSize = 0;
  /** The bytes from the start of the end marker on. */
  #zeros = 0;

  constructor(
    readonly visitor: Visitor,
    offset = 0,
  ) {
    this.offset = this.#start = offset;
  }

  /** Some of the last member's content has yet to come. */
  get inContent(): boolean {
    return this.#content > 0;
  }

  get hasEnded(): boolean {
    return this.#zeros > 0;
  }

  /** Reads on from `at` for a fraction of a millisecond, and says where it got to. */
  read(piece: Buffer, at: number): number {
    for (let steps = 0; steps < STEPS_AT_ONCE && at < piece.length; steps++)
      at = this.#step(piece, at);
    return at;
  }

  /** Throws unless the tar may end here. */
  end(): void {
    if (this.#zeros >= END_MARKER_SIZE) return;
    const why = `ends after ${this.offset} bytes, without its end marker`;
    throw this.#error('ZSTD_TRUNCATED', why, 'Check that the program that wrote it finished.');
  }

  /** If `error` is damage that stopped the tar from coming, has it say how far that had come. */
  placed(error: unknown): unknown {
    const { last } = this;
    if (!last || !(error instanceof ZstdError) || error.offset === undefined) return error;
    error.message += ` The last entry that was read is ${quoted(last.path)}.`;
    return Object.assign(error, { entry: last.path });
  }

  #step(piece: Buffer, at: number): number {
    const most = this.#content || this.#skipped || (this.#zeros ? ZEROS.length : this.#needed);
    const length = Math.min(most - this.#gatheredSize, piece.length - at);
    this.offset += length;
    if (this.#content > 0) {
      this.#content -= length;
      this.visitor.content(piece, at, length);
    } else if (this.#skipped > 0) {
      this.#skipped -= length;
    } else if (this.#zeros > 0) {
      this.#readPadding(piece, at, length);
    } else {
      this.#gather(piece, at, length);
    }
    return at + length;
  }

  #gather(piece: Buffer, at: number, length: number): void {
    if (length === this.#needed) return this.#then(piece, at);
    const gathered = (this.#gathered ??= Buffer.allocUnsafeSlow(this.#needed));
    this.#gatheredSize += piece.copy(gathered, this.#gatheredSize, at, at + length);
    if (this.#gatheredSize < this.#needed) return;
    this.#gathered = undefined;
    this.#gatheredSize = 0;
    this.#then(gathered, 0);
  }

  /** Has `then` called with the next `size` bytes, which belong to the headers. */
  #expect(size: number, then: (bytes: Buffer, at: number) => void): void {
    this.#needed = size;
    this.#then = (bytes, at) => {
      this.#needed = BLOCK;
      this.#then = this.#readHeader;
      then(bytes, at);
    };
    this.#checkHeaderSize(size);
  }

  #checkHeaderSize(more: number): void {
    if (this.offset + more - this.#start <= MAX_HEADER_SIZE) return;
    const why = `has over ${MAX_HEADER_SIZE} bytes of headers for one entry at offset ${this.#start}`;
    throw this.#error('ZSTD_OUTPUT_LIMIT', why, 'That is the limit.');
  }

  #readHeader(bytes: Buffer, at: number): void {
    const block = readBlock(bytes, at);
    if (!block) {
      if (this.#overrides || !isZero(bytes, at, BLOCK)) throw this.#damaged('a wrong checksum');
      this.#zeros = BLOCK;
    } else if (EXTENSIONS.includes(block.flag)) {
      const size = this.#checkSize(block.size);
      if (size === 0) return this.#checkHeaderSize(0);
      this.#expect(padded(size), (body, from) =>
        this.#readExtension(block.flag, body.subarray(from, from + size)),
      );
    } else if (block.flag === 'S' && bytes[at + MAP_GOES_ON.header]) {
      this.#passSparseMap(block);
    } else {
      this.#beginMember(block);
    }
  }

  #readExtension(flag: string, body: Buffer): void {
    const overrides = flag === 'g' ? (this.#global ??= {}) : (this.#overrides ??= {});
    // A pax header has the last word, whichever comes first.
    if (flag === 'L') overrides.path ??= terminatedName(body, 0, body.length);
    else if (flag === 'K') overrides.linkTarget ??= terminatedName(body, 0, body.length);
    else if (flag !== 'V' && !readPax(body, overrides)) throw this.#damaged('a bad pax record');
  }

  #passSparseMap(block: Block): void {
    this.#expect(BLOCK, (map, at) =>
      map[at + MAP_GOES_ON.map] ? this.#passSparseMap(block) : this.#beginMember(block),
    );
  }

  #beginMember(block: Block): void {
    const given = this.#global ? { ...this.#global, ...this.#overrides } : this.#overrides;
    const name = given?.sparsePath ?? given?.path ?? block.name;
    const stored = BODILESS.includes(block.flag) ? 0 : this.#checkSize(given?.size ?? block.size);
    const mtime = given?.mtime ?? block.mtime;
    if (Number.isNaN(mtime + block.mode)) throw this.#damaged('a bad time or mode');

    let type = given?.isSparse ? 'sparse' : (TYPES[block.flag] ?? 'unknown');
    if (type === 'file' && name.endsWith('/')) type = 'directory'; // as before there were types
    const link = given?.linkTarget ?? block.linkName;
    if (given && (name + link).includes('\0')) throw this.#damaged('a zero byte in a name');
    const member: Placed = {
      path: normalPath(name),
      type,
      size: type === 'directory' ? 0 : stored,
      mode: block.mode & 0o7777,
      mtime: Math.max(Math.min(mtime, MAX_TIME), -MAX_TIME),
      linkTarget: type === 'symlink' ? link : type === 'hardlink' ? normalPath(link) : undefined,
      start: this.#start,
      offset: this.offset,
    };
    checkNames(member);
    this.#overrides = undefined;
    this.#content = member.size;
    this.#skipped = padded(stored) - member.size;
    // `tar -C folder .` stores the folder itself. That is no member, and counts as the next one's header.
    if (member.path === '' && type === 'directory') return this.#checkHeaderSize(this.#skipped);
    this.#start = this.offset + padded(stored);
    this.visitor.member((this.last = member));
  }

  #checkSize(size: number): number {
    if (size >= 0 && Number.isSafeInteger(this.offset + size + BLOCK)) return size;
    throw this.#damaged('a bad size');
  }

  #readPadding(piece: Buffer, at: number, length: number): void {
    if (!isZero(piece, at, length)) {
      this.offset -= length; // they have not been used, and may hold another tar
      const cure = 'If archives were joined, unpack each by itself.';
      throw this.#error(
        'ZSTD_CORRUPT',
        `goes on after an end marker at offset ${this.#start}`,
        cure,
      );
    }
    if ((this.#zeros += length) <= MAX_PADDING) return;
    const why = `has over ${MAX_PADDING} bytes of zeros after its end`;
    throw this.#error('ZSTD_OUTPUT_LIMIT', why, 'That is the limit.');
  }

  #damaged(what: string): ZstdError {
    if (this.offset === BLOCK) {
      return new ZstdError('ZSTD_CORRUPT', 'The content is not a tar. Decompress it as one file.');
    }
    const why = `has ${what} in the header at offset ${this.#start}`;
    return this.#error('ZSTD_CORRUPT', why, 'Get a fresh copy.');
  }

  #error(code: ZstdErrorCode, why: string, cure: string): ZstdError {
    const entry = this.last?.path;
    if (entry === undefined) return new ZstdError(code, `The tar ${why}. ${cure}`);
    const place = `${this.inContent ? 'inside' : 'after'} the entry ${quoted(entry)}`;
    return new ZstdError(code, `The tar ${why}, ${place}. ${cure}`, { entry });
  }
}
