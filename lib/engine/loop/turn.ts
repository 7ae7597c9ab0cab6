// The library's share of each turn of the event loop. All that it does on that thread, from copying
// to coding tiny inputs, asks here first, so that no amount of ready work can starve the loop.
import { Line } from './line.js';
import { now, onNextTurn } from './timers.js';

/** In milliseconds. Where the rest of a turn is long, ours grows with it, to keep the threads fed. */
const LEAST_SHARE = 2;
const MOST_SHARE = 10;
const SHARE_OF_REST = 1 / 4;

let deadline: number | undefined;
/** When the library last asked for time in this turn. */
let lastAsked = 0;
/** How long the rest of a turn has lately been. */
let rest = 0;
const waiting = new Line<() => void>();

function nextTurn(): void {
  // Only every other look may span the caller's own work, so one short look does not end a long spell.
  rest = Math.max(Math.min(now() - lastAsked, MOST_SHARE / SHARE_OF_REST), 0.75 * rest);
  deadline = undefined;
  for (let done = 0; waiting.first && (hasTime() || done === 0); done++) waiting.shift()?.();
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
  if (hasTime()) work();
  else waiting.push(work);
}

/** For loops that only ever await what is ready, and so would never let the event loop turn. */
export function breathe(): Promise<void> | undefined {
  return hasTime() ? undefined : new Promise(whenThereIsTime);
}
