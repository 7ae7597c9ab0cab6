import { allocate, KiB } from '../../engine/memory/scratch.js';
import { PauseWatch } from '../pause.js';

const FIRST_ROOM = 64 * KiB;

/**
 * Collects a body that comes in pieces, as a file does, since the cache can only know a whole one.
 * It gives up on a body that pauses, which is live and must be streamed.
 */
export class Gathering {
  readonly #limit: number;
  readonly #watch: PauseWatch;
  #onTaken: (() => void) | undefined;
  #room: Buffer;
  #size = 0;

  /** `expected` is the stated size, if any. The caller must `take` in the end. */
  constructor(
    expected: number | undefined,
    limit: number,
    onPause: () => void,
    onTaken: () => void,
  ) {
    this.#limit = limit;
    this.#room = allocate(expected ?? Math.min(FIRST_ROOM, limit));
    this.#onTaken = onTaken;
    this.#watch = new PauseWatch(onPause);
    this.#watch.note(0);
  }

  get size(): number {
    return this.#size;
  }

  /** Copies `chunk`, unless it does not fit. */
  add(chunk: Uint8Array): boolean {
    const size = this.#size + chunk.length;
    if (size > this.#limit) return false;
    if (size > this.#room.length) {
      const room = allocate(Math.min(2 * size, this.#limit));
      this.#room.copy(room, 0, 0, this.#size);
      this.#room = room;
    }
    this.#room.set(chunk, this.#size);
    this.#size = size;
    this.#watch.note(chunk.length);
    return true;
  }

  /** Ends the gathering, and gives what it has. */
  take(): Buffer {
    this.#watch.stop();
    this.#onTaken?.();
    this.#onTaken = undefined;
    return this.#room.subarray(0, this.#size);
  }
}
