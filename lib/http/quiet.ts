// Decides when the coder of an open reply gives up its tables. Taking them up again costs a few
// times what a small message does, so those that were busy last keep theirs.
import { after, now } from '../engine/loop/timers.js';

interface Sleeper {
  rest(): void;
}

/** Coders that wait for their next step, the longest first. */
class Waiting {
  readonly #since = new Map<Sleeper, number>();
  readonly #quietMs: number;
  readonly #most: number;
  #isTimed = false;

  constructor(quietMs: number, most: number) {
    this.#quietMs = quietMs;
    this.#most = most;
  }

  add(coder: Sleeper): void {
    this.#since.set(coder, now());
    if (this.#since.size > this.#most || !this.#isTimed) this.#restDue();
  }

  delete(coder: Sleeper): void {
    this.#since.delete(coder);
  }

  #restDue(): void {
    for (const [coder, since] of this.#since) {
      const left = since + this.#quietMs - now();
      if (left > 0 && this.#since.size <= this.#most) return this.#lookAgainIn(left);
      this.#since.delete(coder);
      coder.rest();
    }
  }

  #lookAgainIn(ms: number): void {
    if (this.#isTimed) return;
    this.#isTimed = true;
    const look = () => {
      this.#isTimed = false;
      this.#restDue();
    };
    after(Math.ceil(ms), look, { keepAlive: false });
  }
}

/** Live replies between two flushes. However many there are, only a few keep their tables. */
export const flushed = new Waiting(250, 16);
/** Replies that wait for their client. A download that goes on is better off with its whole window. */
export const blocked = new Waiting(1000, Infinity);

/** One event for a thousand replies must not have them all take up their tables at once. */
const MAX_WAKING = 16;

let waking = 0;
const turns: (() => void)[] = [];

/** Runs the step with which a coder wakes. */
export async function inTurn<T>(step: () => Promise<T>): Promise<T> {
  if (waking < MAX_WAKING) waking++;
  else await new Promise<void>((resolve) => turns.push(resolve));
  try {
    return await step();
  } finally {
    const next = turns.shift();
    if (next) next();
    else waking--;
  }
}
