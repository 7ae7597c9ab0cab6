import { memoryBudget } from '../memory/budget.js';
import { cores } from '../cores.js';
import { Runner, type Routine } from './runner.js';
import { MiB } from '../memory/scratch.js';
import { soon } from './timers.js';

/** What a call will take, roughly. */
export interface Demand {
  /** In nanoseconds. */
  cost: number;
  /** The bytes that it holds even with no share of the budget. */
  memory?: number;
  /** How many it can keep busy. Default 1. */
  cores?: number;
}

const USUAL_MEMORY = 24 * MiB;
/** A few calls that could each fill the machine hide one another's waits. More would only hold memory. */
const MOST_CORES_OVER = 4;

interface Place {
  runner: Runner;
  memory: number;
  cores: number;
  admitted: boolean;
}

/** The calls of one class of cost. */
class Queue {
  #running = 0;
  #memory = 0;
  #cores = 0;
  readonly #waiting = new Set<Place>();

  join(place: Place): void {
    if (this.#waiting.size > 0 || !this.#admit(place)) this.#waiting.add(place);
  }

  leave(place: Place): void {
    if (!this.#waiting.delete(place)) {
      this.#running--;
      this.#memory -= place.memory;
      this.#cores -= place.cores;
    }
    for (const next of this.#waiting) {
      if (!this.#admit(next)) return;
      this.#waiting.delete(next);
      soon(next.runner.wake); // not at once: a long queue of quick calls would nest
    }
  }

  #admit(place: Place): boolean {
    const fits =
      this.#running <= cores() &&
      this.#cores < MOST_CORES_OVER * cores() &&
      this.#memory + place.memory <= memoryBudget() / 2;
    if (this.#running > 0 && !fits) return false;
    this.#running++;
    this.#memory += place.memory;
    this.#cores += place.cores;
    return (place.admitted = true);
  }
}

const [brief, medium, long] = [new Queue(), new Queue(), new Queue()];

/**
 * Runs `routine` once fewer than cores + 1 calls of about its cost are running, and they leave
 * memory and cores for it. Ten thousand calls made at once thus hold the memory of a few, and a short one never
 * queues behind long ones.
 */
export function* admitted<T>(runner: Runner, demand: Demand, routine: Routine<T>): Routine<T> {
  if (runner.blocking) return yield* routine;
  const { cost, memory = USUAL_MEMORY, cores = 1 } = demand;
  const queue = cost < 1e7 ? brief : cost < 1e9 ? medium : long;
  const place = { runner, memory, cores, admitted: false };
  queue.join(place);
  try {
    while (!place.admitted) yield false;
    return yield* routine;
  } finally {
    queue.leave(place);
  }
}

/** {@link admitted} for an asynchronous function, which is called only when its turn has come. */
export async function admit<T>(
  demand: Demand,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const runner = new Runner();
  let started: Promise<T> | undefined;
  function* run() {
    return yield* runner.awaiting((started = work()));
  }
  return runner.run(admitted(runner, demand, run()), signal).finally(() => started);
}
