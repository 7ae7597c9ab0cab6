import { memoryBudget } from './budget.js';
import { cores } from './cores.js';
import { Runner, type Routine } from './runner.js';
import { MiB } from './scratch.js';
import { soon } from './timers.js';

/** What a call will take, roughly. */
export interface Demand {
  /** In nanoseconds. */
  cost: number;
  /** The bytes that it holds even with no share of the budget. */
  memory?: number;
}

const USUAL_MEMORY = 24 * MiB;

interface Place {
  runner: Runner;
  memory: number;
  admitted: boolean;
}

/** The calls of one class of cost. */
class Queue {
  #running = 0;
  #memory = 0;
  readonly #waiting = new Set<Place>();

  join(place: Place): void {
    if (this.#waiting.size > 0 || !this.#admit(place)) this.#waiting.add(place);
  }

  leave(place: Place): void {
    if (!this.#waiting.delete(place)) {
      this.#running--;
      this.#memory -= place.memory;
    }
    for (const next of this.#waiting) {
      if (!this.#admit(next)) return;
      this.#waiting.delete(next);
      soon(next.runner.wake); // not at once: a long queue of quick calls would nest
    }
  }

  #admit(place: Place): boolean {
    const fits = this.#running <= cores() && this.#memory + place.memory <= memoryBudget() / 2;
    if (this.#running > 0 && !fits) return false;
    this.#running++;
    this.#memory += place.memory;
    return (place.admitted = true);
  }
}

const [brief, medium, long] = [new Queue(), new Queue(), new Queue()];

/**
 * Runs `routine` once fewer than cores + 1 calls of about its cost are running, and their memory leaves
 * room for it. Ten thousand calls made at once thus hold the memory of a few, and a short one never
 * queues behind long ones.
 */
export function* admitted<T>(runner: Runner, demand: Demand, routine: Routine<T>): Routine<T> {
  if (runner.blocking) return yield* routine;
  const { cost, memory = USUAL_MEMORY } = demand;
  const queue = cost < 1e7 ? brief : cost < 1e9 ? medium : long;
  const place = { runner, memory, admitted: false };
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
