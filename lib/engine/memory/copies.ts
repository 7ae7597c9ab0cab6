// The copies of the caller's bytes that calls hold while they wait. Past a limit, a call waits without.
import { memoryBudget } from './budget.js';
import { MiB } from './scratch.js';

const LEAST = 16 * MiB;
const MOST = 64 * MiB;

let limit: number | undefined;
let held = 0;

/** In bytes, for inputs and again for prefixes. */
export function mostCopied(): number {
  return (limit ??= Math.min(Math.max(memoryBudget() / 4, LEAST), MOST));
}

export function hasRoomForCopy(): boolean {
  return held < mostCopied();
}

/** Counts bytes of input in or, if negative, out. */
export function countCopy(size: number): void {
  held += size;
}
