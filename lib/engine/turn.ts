// The library's share of each turn of the event loop. All that it does on that thread, from copying
// to coding tiny inputs, asks here first, so that no amount of ready work can starve the loop.
import { now, onNextTurn } from './timers.js';

const SHARE_MS = 2;

let deadline: number | undefined;
let waiting: (() => void)[] = [];

function nextTurn(): void {
  deadline = undefined;
  const due = waiting;
  waiting = [];
  let done = 0;
  while (done < due.length && (hasTime() || done === 0)) due[done++]?.();
  if (done < due.length) waiting = due.slice(done).concat(waiting);
}

export function hasTime(): boolean {
  if (deadline !== undefined) return now() < deadline;
  deadline = now() + SHARE_MS;
  onNextTurn(nextTurn);
  return true;
}

/** Runs `work`, which must not throw: now if there is time, or else in order on a later turn. */
export function whenThereIsTime(work: () => void): void {
  if (hasTime()) work();
  else waiting.push(work);
}

/** For loops that only ever await what is ready, and so would never let the event loop turn. */
export function breathe(): Promise<void> | undefined {
  return hasTime() ? undefined : new Promise(whenThereIsTime);
}
