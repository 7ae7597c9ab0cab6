// Which calls may run now. Ten thousand calls made at once thus hold the memory of a few, and a short
// one never queues behind long ones.
import { memoryBudget } from '../memory/budget.js';
import { cores } from '../cores.js';
import { Line, type Spot } from './line.js';
import { Runner, type Routine } from './runner.js';
import { MiB } from '../memory/scratch.js';
import { soon } from './timers.js';

/** What a call will take, roughly. */
export interface Demand {
  /** In nanoseconds. */
  cost: number;
  /** It may cost far more, as content of unstated size can. */
  isGuess?: boolean;
  /** The bytes that it holds even with no share of the budget. */
  memory?: number;
  /** How many it can keep busy. Default 1. */
  cores?: number;
}

/** Each kind has queues of its own, so that one whose cost or pace is unsure holds up no other. */
export const enum Kind {
  Call,
  GuessedCall,
  Stream,
}

export const USUAL_MEMORY = 24 * MiB;
/** A few calls that could each fill the machine hide one another's waits. More would only hold memory. */
const MOST_CORES_OVER = 4;
/** How many more than the cores a class takes in that have outgrown a shorter one. */
const MOST_OUTGROWN = 16;

/** In nanoseconds. A class holds costs of up to eight times those of the class before. */
const BRIEF = 1e7;
const CLASSES = 6;
const limitOf = (rank: number) => (rank === CLASSES - 1 ? Infinity : BRIEF * 8 ** rank);

/** Of all that are running. */
let memoryInUse = 0;

/** The operations of one kind and one class of cost. */
class Queue {
  running = 0;
  cores = 0;
  readonly waiting = new Line<Place>();

  constructor(
    readonly kind: Kind,
    readonly rank: number,
  ) {}

  /** A stream may be waiting for its ends, and so is not counted against the cores. */
  hasRoomFor({ memory }: Place): boolean {
    if (this.running === 0) return true;
    if (memoryInUse + memory > memoryBudget() / 2) return false;
    if (this.kind === Kind.Stream) return true;
    return this.running <= cores() && this.cores < MOST_CORES_OVER * cores();
  }
}

/** The shortest first. */
const queues: Queue[] = [];

function queueFor(kind: Kind, cost: number): Queue {
  let rank = 0;
  while (cost >= limitOf(rank) && rank < CLASSES - 1) rank++;
  let queue = queues.find((each) => each.kind === kind && each.rank === rank);
  if (queue) return queue;
  queues.push((queue = new Queue(kind, rank)));
  queues.sort((a, b) => a.rank - b.rank);
  return queue;
}

/** An operation's place in a queue, and then among those that run. */
export class Place {
  readonly memory: number;
  readonly #cores: number;
  #queue: Queue;
  #spot: Spot<Place> | undefined;
  #spent = 0;

  /** Unless it is admitted at once, `runner` is woken when it is. It must end with `leave`. */
  constructor(
    readonly runner: Runner,
    { cost, memory = USUAL_MEMORY, cores = 1 }: Demand,
    readonly kind: Kind,
  ) {
    this.memory = memory;
    this.#cores = cores;
    const queue = (this.#queue = queueFor(kind, cost));
    if (!queue.waiting.first && queue.hasRoomFor(this)) this.#count(1);
    else this.#spot = queue.waiting.push(this);
  }

  get isAdmitted(): boolean {
    return !this.#spot;
  }

  /** Another waits in its queue. */
  get isWanted(): boolean {
    return this.#queue.waiting.first !== undefined;
  }

  /** Counts work that has been done. One that proves to be long makes way, by joining the long ones. */
  spend(cost: number): void {
    if (this.#spot || (this.#spent += cost) < limitOf(this.#queue.rank)) return;
    const longer = queueFor(this.kind, this.#spent);
    if (longer.running >= cores() + MOST_OUTGROWN) return;
    this.#count(-1);
    this.#queue = longer;
    this.#count(1);
    Place.#admitOthers();
  }

  leave(): void {
    if (this.#spot) this.#queue.waiting.remove(this.#spot);
    else this.#count(-1);
    Place.#admitOthers();
  }

  #count(sign: number): void {
    this.#queue.running += sign;
    this.#queue.cores += sign * this.#cores;
    memoryInUse += sign * this.memory;
  }

  static #admitOthers(): void {
    for (const queue of queues) {
      for (let next; (next = queue.waiting.first) && queue.hasRoomFor(next);) {
        queue.waiting.shift();
        next.#spot = undefined;
        next.#count(1);
        soon(next.runner.wake); // not at once: a long queue of quick calls would nest
      }
    }
  }
}

/**
 * Runs `routine` once no more calls of about its cost are running than there are cores, and they leave
 * memory for it. `worker` is the runner that does its work.
 */
export function* admitted<T>(
  runner: Runner,
  demand: Demand,
  routine: Routine<T>,
  worker = runner,
): Routine<T> {
  if (runner.blocking) return yield* routine;
  const place = new Place(runner, demand, demand.isGuess ? Kind.GuessedCall : Kind.Call);
  try {
    while (!place.isAdmitted) yield false;
    worker.account = place;
    return yield* routine;
  } finally {
    worker.account = undefined;
    place.leave();
  }
}

/**
 * {@link admitted} for an asynchronous function, which is called only when its turn has come, with a
 * runner for its job. From then on it is for `work` to heed `signal`, since it may be too late to.
 */
export async function admit<T>(
  demand: Demand,
  signal: AbortSignal | undefined,
  work: (runner: Runner) => Promise<T>,
): Promise<T> {
  const [runner, worker] = [new Runner(), new Runner()];
  let started: Promise<T> | undefined;
  function* run() {
    return yield* runner.awaiting((started = work(worker)));
  }
  try {
    return await runner.run(admitted(runner, demand, run(), worker), signal);
  } catch (error) {
    if (started) return started;
    throw error;
  }
}
