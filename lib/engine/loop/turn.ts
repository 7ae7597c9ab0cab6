// The library's share of each turn of the event loop. All that it does on that thread, from copying
// to coding tiny inputs, asks here first, so that no amount of ready work can starve the loop.
import { Line } from './line.js';
import { now, onNextTurn } from './timers.js';

/** In milliseconds. Where the rest of a turn is long, ours grows with it, to keep the threads fed. */
const LEAST_SHARE = 2;
const MOST_SHARE = 10;
const SHARE_OF_REST = 1 / 4;
/** Beyond the share, for work that has just become ready: long work may have used all of it up. */
const OVERDRAFT = 0.25;

let deadline: number | undefined;
/** When the library last asked for time in this turn. */
let lastAsked = 0;
/** How long the rest of a turn has lately been. */
let rest = 0;
/** Set by the first work that found the share used up. */
let overdraftEnd: number | undefined;
const ready = new Line<() => void>();
const interrupted = new Line<() => void>();

function nextTurn(): void {
  // Only every other look may span the caller's own work, so one short look does not end a long spell.
  rest = Math.max(Math.min(now() - lastAsked, MOST_SHARE / SHARE_OF_REST), 0.75 * rest);
  deadline = overdraftEnd = undefined;
  // Each line moves in each turn. What joins `interrupted` meanwhile has had its go.
  const hadInterrupted = interrupted.first !== undefined;
  serve(ready);
  if (hadInterrupted) serve(interrupted);
}

function serve(line: Line<() => void>): void {
  for (let done = 0; line.first && (hasTime() || done === 0); done++) line.shift()?.();
}

export function hasTime(): boolean {
  lastAsked = now();
  if (deadline !== undefined) return lastAsked < deadline;
  deadline = lastAsked + Math.max(LEAST_SHARE, SHARE_OF_REST * rest);
  onNextTurn(nextTurn);
  return true;
}

/** Runs `work`, which must not throw: now if there is time, or else in order on a later turn. */
export function whenThereIsTime(work: () => void): void {
  if (hasTime() || lastAsked < (overdraftEnd ??= lastAsked + OVERDRAFT)) work();
  else ready.push(work);
}

/** For work that has found no time left and has more to do. It goes on after all that is new. */
export function goOnLater(work: () => void): void {
  interrupted.push(work);
}

/** For loops that only ever await what is ready, and so would never let the event loop turn. */
export function breathe(): Promise<void> | undefined {
  return hasTime() ? undefined : new Promise(goOnLater);
}
