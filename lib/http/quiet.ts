// Decides when the coder of an open reply gives up its tables. Taking them up again costs a few
// times what a small message does, so those that were busy last keep theirs.
import { Line, type Spot } from '../engine/loop/line.js';
import { after, now } from '../engine/loop/timers.js';
import { shedSurplus } from '../engine/memory/surplus.js';

/** One coder's place among those that wait. */
export class Sleeper {
  since = 0;
  spot: Spot<Sleeper> | undefined;

  constructor(readonly rest: () => void) {}
}

/** Coders that wait for their next step, the longest first. */
class Waiting {
  readonly #line = new Line<Sleeper>();
  readonly #quietMs: number;
  readonly #most: number;
  #count = 0;
  #isTimed = false;

  constructor(quietMs: number, most: number) {
    this.#quietMs = quietMs;
    this.#most = most;
  }

  add(coder: Sleeper): void {
    coder.since = now();
    coder.spot = this.#line.push(coder);
    if (++this.#count > this.#most || !this.#isTimed) this.#restDue();
  }

  delete(coder: Sleeper): void {
    if (!coder.spot) return;
    this.#line.remove(coder.spot);
    coder.spot = undefined;
    this.#count--;
  }

  #restDue(): void {
    for (let coder; (coder = this.#line.first);) {
      const left = coder.since + this.#quietMs - now();
      if (left > 0 && this.#count <= this.#most) return this.#lookAgainIn(left);
      this.delete(coder);
      coder.rest();
      shedSurplus();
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
const MAX_FLUSHING = 16;

let flushing = 0;
const turns = new Line<() => void>();

/**
 * Calls `flush` now or later, and that must lead to a call of `endTurn`. No promise is made for the
 * wait: those of a thousand replies would outlive collections, and V8 would grow its heap for them.
 */
export function inTurn(flush: () => void): void {
  if (flushing === MAX_FLUSHING) return void turns.push(flush);
  flushing++;
  flush();
}

export function endTurn(): void {
  const next = turns.shift();
  if (next) next();
  else flushing--;
}
