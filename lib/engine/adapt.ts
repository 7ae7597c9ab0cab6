import type { Progress } from '../progress.js';
import { encodeCostPerByte } from './cost.js';

/** The shortest stretch that a decision rests on. */
const WINDOW_MS = 100;
/** Busier than this, the workers are the limit, unless output waits nearly all the time too. */
const SATURATED = 0.92;
const SINK_BOUND = 0.8;
/** A rise aims at this load, well clear of `SATURATED`, so that the level does not see-saw. */
const TARGET_LOAD = 0.7;
/** The cost table is rough, so one rise multiplies the cost by no more than this. */
const MAX_RISE = 8;

type Sample = Pick<Progress, 'activeWorkers' | 'toFlushNow' | 'currentJobId'>;

/**
 * Chooses the level from how busy the workers are. Idle workers mean that the source or the sink is
 * the limit: the level rises to what would fill them. Saturated ones mean that compression is: it
 * falls, twice as far each time. It has no clock and no effects.
 */
export class LevelController {
  #last: (Sample & { time: number }) | undefined;
  #elapsed = 0;
  #busy = 0;
  #blocked = 0;
  /** Measuring starts at this job: those before it may be of an earlier level. */
  #fromJob = 0;
  #fall = 1;

  constructor(
    public level: number,
    readonly range: { min: number; max: number },
    readonly workers: number,
    readonly costOf: (level: number) => number = encodeCostPerByte,
  ) {}

  /** Call on every change of the sample, with the time in milliseconds. Gives the level to use. */
  observe(time: number, sample: Sample): number {
    const last = this.#last;
    this.#last = { ...sample, time };
    if (!last || last.currentJobId <= this.#fromJob) return this.level;

    const span = time - last.time;
    this.#elapsed += span;
    this.#busy += span * Math.min(last.activeWorkers / this.workers, 1);
    if (last.toFlushNow > 0) this.#blocked += span;
    if (this.#elapsed < WINDOW_MS || sample.currentJobId <= this.#fromJob + this.workers) {
      return this.level;
    }

    const level = this.#decide(this.#busy / this.#elapsed, this.#blocked / this.#elapsed);
    this.#fromJob = sample.currentJobId + (level === this.level ? -1 : this.workers);
    this.#elapsed = this.#busy = this.#blocked = 0;
    return (this.level = level);
  }

  #decide(load: number, blocked: number): number {
    const { min, max } = this.range;
    if (load > SATURATED && blocked < SINK_BOUND) {
      const level = Math.max(this.level - this.#fall, min);
      this.#fall = Math.min(2 * this.#fall, 2 ** 17);
      return level === 0 ? (min < 0 ? -1 : 1) : level; // to libzstd, 0 means 3
    }
    this.#fall = 1;
    const affordable = this.costOf(this.level) * Math.min(TARGET_LOAD / load, MAX_RISE);
    let level = this.level;
    for (let next = Math.max(level + 1, 1); next <= max; next++) {
      if (this.costOf(next) <= affordable) level = next;
    }
    return level;
  }
}
