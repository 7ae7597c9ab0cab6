import { KiB, MiB } from '../memory/scratch.js';
import { Kind, Place, type Demand } from './admission.js';
import type { Runner } from './runner.js';
import { after, onNextTurn } from './timers.js';

/** A burst of up to this much content needs no turn, so messages never wait. */
const FREE = 256 * KiB;
/** Where others wait, a turn lasts for this many nanoseconds of work, and at least this much content. */
const TURN_COST = 250e6;
const TURN_SIZE = 4 * MiB;
/** A turn outlasts a wait this long for the stream's writer or reader, this many times. */
const PATIENCE_MS = 5;
const MOST_WAITS = 20;

/**
 * Has a stream take turns with the others to bring in input. Unlike a call it keeps its memory between
 * turns, so it is best left to finish. But its ends may be slow, or be waiting for one of those others,
 * so a stream that stands still loses its turn.
 */
export class StreamTurns {
  #place: Place | undefined;
  /** The content since it last stood still, and where in that its turn ends. */
  #burst = 0;
  #until = 0;
  /** It has asked for a turn, and taken nothing since. */
  #hasMore = false;
  #standsStill = false;
  #hasWorked = false;
  #waits = 0;
  /** Unset once it has kept others waiting for nothing. */
  #deservesPatience = true;
  #cancelTimer: (() => void) | undefined;

  constructor(
    readonly runner: Runner,
    readonly demandOf: (content: number) => Demand,
  ) {}

  /** Whether it may start on `content` more bytes. If not, its runner is woken when it may. */
  mayTake(content: number): boolean {
    if (this.runner.blocking) return true;
    if (this.#place?.isAdmitted && this.#burst >= this.#until && this.#place.isWanted)
      this.#leave();
    if (this.#place) return this.#place.isAdmitted;
    const burst = this.#burst + content;
    if (burst <= FREE) return true;
    const demand = this.demandOf(burst);
    this.#until = burst + Math.max(TURN_SIZE, (TURN_COST * burst) / demand.cost);
    this.#place = new Place(this.runner, demand, Kind.Stream);
    this.#hasMore = true;
    return this.#place.isAdmitted;
  }

  took(content: number): void {
    this.#burst += content;
    this.#hasMore = false;
    this.works();
  }

  spend(cost: number): void {
    this.#place?.spend(cost);
  }

  /** Threads are at work for it. */
  works(): void {
    this.#standsStill = false;
    this.#hasWorked = true;
  }

  /** Nothing will happen until its writer or its reader acts. */
  standsStill(): void {
    const place = this.#place;
    if (!place?.isAdmitted) return;
    if (!this.#deservesPatience && place.isWanted) return this.end();
    this.#standsStill = true;
    if (!this.#cancelTimer) this.#wait();
  }

  /** It has done all that it was given, or will do no more. */
  end(): void {
    this.#burst = 0;
    this.#leave();
  }

  /** As {@link end}, unless it has yet to take what it asked a turn for. */
  endBurst(): void {
    if (!this.#place || (this.#place.isAdmitted && !this.#hasMore)) this.end();
  }

  #leave(): void {
    this.#cancelTimer?.();
    this.#place?.leave();
    this.#place = this.#cancelTimer = undefined;
    this.#waits = 0;
  }

  /** The timer keeps the process alive, since nothing else may for the streams that wait. */
  #wait(): void {
    this.#hasWorked = false;
    // Timers run before I/O, so on a busy loop its next input may be waiting unread.
    const look = () => this.#cancelTimer === cancel && this.#look();
    const cancel = after(PATIENCE_MS, () => onNextTurn(look));
    this.#cancelTimer = cancel;
  }

  #look(): void {
    this.#cancelTimer = undefined;
    if (!this.#standsStill) return;
    const isWanted = this.#place?.isWanted ?? false;
    if (this.#hasWorked && !(isWanted && ++this.#waits > MOST_WAITS)) return this.#wait();
    if (isWanted) this.#deservesPatience = false;
    this.end();
  }
}
