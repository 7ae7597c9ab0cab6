import { cores } from './cores.js';
import { Runner, type Routine } from './runner.js';
import { soon } from './timers.js';

interface Queue {
  running: number;
  waiting: Set<{ runner: Runner; admitted: boolean }>;
}

const newQueue = (): Queue => ({ running: 0, waiting: new Set() });
const [brief, medium, long] = [newQueue(), newQueue(), newQueue()];

/**
 * Runs `routine` once fewer than cores + 1 calls of about its `cost` are running. Ten thousand calls
 * made at once thus hold the memory of a few, and a short one never queues behind long ones.
 */
export function* admitted<T>(runner: Runner, cost: number, routine: Routine<T>): Routine<T> {
  if (runner.blocking) return yield* routine;
  const queue = cost < 1e7 ? brief : cost < 1e9 ? medium : long;
  const place = { runner, admitted: queue.running <= cores() };
  if (place.admitted) queue.running++;
  else queue.waiting.add(place);
  try {
    while (!place.admitted) yield false;
    return yield* routine;
  } finally {
    if (place.admitted) handOn(queue);
    else queue.waiting.delete(place);
  }
}

/** {@link admitted} for an asynchronous function, which is called only when its turn has come. */
export async function admit<T>(
  cost: number,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const runner = new Runner();
  let started: Promise<T> | undefined;
  function* run() {
    return yield* runner.awaiting((started = work()));
  }
  return runner.run(admitted(runner, cost, run()), signal).finally(() => started);
}

function handOn(queue: Queue): void {
  const [next] = queue.waiting;
  if (!next) {
    queue.running--;
    return;
  }
  queue.waiting.delete(next);
  next.admitted = true;
  soon(next.runner.wake); // not at once: a long queue of quick calls would nest
}
