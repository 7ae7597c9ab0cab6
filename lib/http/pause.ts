import { KiB } from '../engine/memory/scratch.js';
import { after, onNextTurn } from '../engine/loop/timers.js';

const TICK_MS = 5;
/** A writer that brings this much each tick is piping. Below it, somebody may be watching. */
const FLOWING = 8 * KiB;
/** Even a steady flow is sent on after this many ticks, as very plain text fills no block. */
const MAX_TICKS = 40;

/** Tells when a body that is being written has paused, or comes only as a trickle. */
export class PauseWatch {
  readonly #onPause: () => void;
  #recent = 0;
  #ticks = 0;
  /** Set while a tick is under way. */
  #cancel: (() => void) | undefined;

  /** `onPause` must not throw. After it, nothing happens until the next `note`. */
  constructor(onPause: () => void) {
    this.#onPause = onPause;
  }

  note(bytes: number): void {
    this.#recent += bytes;
    if (!this.#cancel) this.#tick();
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#recent = this.#ticks = 0;
  }

  #tick(): void {
    // Timers run before I/O, so on a busy loop the writer's next chunk may be waiting unread.
    const cancel = after(TICK_MS, () => onNextTurn(() => this.#cancel === cancel && this.#look()));
    this.#cancel = cancel;
  }

  #look(): void {
    const flows = this.#recent >= FLOWING && ++this.#ticks < MAX_TICKS;
    this.#recent = 0;
    if (flows) return this.#tick();
    this.stop();
    this.#onPause();
  }
}
