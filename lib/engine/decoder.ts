import type { DecompressSettings } from '../options/decompress.js';
import { addon, NO_BYTES, numberAt, numbers, type NativeDecoder } from './addon.js';
import { CALL_COST, DECODE_COST_PER_BYTE } from './cost.js';
import { decodeError, truncatedError } from './faults.js';
import { Gather } from './gather.js';
import { noteUse } from './idle.js';
import { nativesOf } from './recipe.js';
import type { Runner } from './runner.js';
import { borrow, giveBack, KiB, MiB } from './scratch.js';
import { callAddon } from './tickets.js';

/** As `Decoder::Position` in src/decode/decoder.h. */
export const enum Position {
  BetweenFrames,
  BetweenBlocks,
  InsideBlock,
}

const PIECE_SIZE = 1 * MiB;
const MIN_OUTPUT = 16 * KiB;
const MAX_OUTPUT = 4 * MiB;
const USUAL_RATIO = 4;

export interface DecoderMode {
  /** Where its input starts in the whole input, for error messages. */
  offset?: number;
  /** Decode straight into this, which no user can reach meanwhile, and queue no output. */
  place?: Uint8Array;
  stopAtFrameEnd?: boolean;
}

/** Takes a run of frames through one native decoder, a step at a time. */
export class Decoder {
  /** In scratch memory that the taker gives back. */
  readonly outputs: Buffer[] = [];
  consumed = 0;
  produced = 0;
  /** Input that has been appended and not consumed. */
  buffered = 0;
  position = Position.BetweenFrames;
  /** The last step ended a frame. */
  frameEnded = false;
  busy = false;
  error: Error | undefined;

  readonly #native: NativeDecoder;
  readonly #pieces: Buffer[] = [];
  readonly #gather = new Gather();
  #moreOutput = false;
  #outputSize = 0;
  #frameOffset = 0;
  #closed = false;

  constructor(
    readonly runner: Runner,
    readonly settings: DecompressSettings,
    readonly mode: DecoderMode,
  ) {
    const { place, stopAtFrameEnd = false } = mode;
    const { params, legacy } = settings;
    this.#native = callAddon(
      () => new addon.Decoder(params, nativesOf(settings), legacy, !!place, stopAtFrameEnd),
    );
  }

  /** Nothing more can happen without more input. */
  get starved(): boolean {
    return !this.busy && this.buffered === 0 && !this.#moreOutput;
  }

  get memoryUsage(): number {
    return this.busy || this.#closed ? 0 : this.#native.memoryUsage();
  }

  append(bytes: Uint8Array): void {
    if (this.#gather.length + bytes.length > PIECE_SIZE) this.#queueGathered();
    this.#gather.append(bytes);
    this.buffered += bytes.length;
  }

  /** A copy of the input that has not been consumed. Not while busy. */
  unconsumed(): Buffer {
    this.#queueGathered();
    return Buffer.concat(this.#pieces);
  }

  /** Starts a step that writes no more than `limit` bytes, if there is one to take. */
  step(limit = Infinity): void {
    if (this.busy || this.starved || this.error) return;
    if (this.#pieces.length === 0) this.#queueGathered();
    const input = this.#pieces.shift() ?? NO_BYTES;
    const { place } = this.mode;
    const expected = USUAL_RATIO * input.length;
    const wanted = Math.min(Math.max(expected, this.#outputSize, MIN_OUTPUT), MAX_OUTPUT, limit);
    const scratch = place ? NO_BYTES : borrow(wanted);
    // In place, nothing but the room bounds the work, so even a few bytes go to a thread.
    const work = place ? Math.max(expected, Math.min(place.length, MAX_OUTPUT)) : wanted;

    this.busy = true;
    this.runner.start(
      CALL_COST + Math.max(work, input.length) * DECODE_COST_PER_BYTE,
      (ticket, cost) => this.#native.step(input, place ?? scratch, ticket, cost),
      () => {
        this.busy = false;
        if (this.#closed) [input, scratch].forEach(giveBack);
        else this.#stepped(input, scratch);
      },
    );
  }

  /** The error for input that ends here, if it may not. */
  truncation(): Error | undefined {
    const { offset = 0 } = this.mode;
    if (this.position === Position.BetweenFrames) return undefined;
    return truncatedError(offset + this.consumed, offset + this.#frameOffset);
  }

  close(): void {
    this.#closed = true;
    this.#native.close();
    noteUse(); // its context is now in the pool
    this.#gather.clear();
    [...this.#pieces.splice(0), ...this.outputs.splice(0)].forEach(giveBack);
  }

  #queueGathered(): void {
    if (this.#gather.length > 0) this.#pieces.push(this.#gather.take());
  }

  #stepped(input: Buffer, scratch: Buffer): void {
    const failure = this.#native.status(numbers);
    const [read, written] = [numberAt(0), numberAt(1)];
    this.position = numberAt(2);
    this.frameEnded = numberAt(3) === 1;
    this.#moreOutput = numberAt(4) === 1;
    this.#frameOffset = numberAt(5);
    if (failure) {
      const offset = (this.mode.offset ?? 0) + this.#frameOffset;
      this.error = decodeError(failure, this.settings, this.#native.frameHead(), offset);
    }

    this.consumed += read;
    this.buffered -= read;
    if (read < input.length) this.#pieces.unshift(input.subarray(read));
    else giveBack(input);

    if (this.mode.place) {
      this.produced = written;
      return;
    }
    this.produced += written;
    this.#outputSize = this.#moreOutput ? 4 * written : written;
    if (written > 0) this.outputs.push(scratch.subarray(0, written));
    else giveBack(scratch);
  }
}
