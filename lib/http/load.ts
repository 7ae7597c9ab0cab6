// The queue that `level: 'auto'` follows. There is one, since every reply shares the same threads.
import { cores } from '../engine/cores.js';
import { KiB } from '../engine/memory/scratch.js';

/** Each level holds while fewer bytes than this wait, for each core. */
const LADDER = [
  { level: 6, below: 128 * KiB },
  { level: 3, below: 512 * KiB },
  { level: 1, below: 2048 * KiB },
];
const LOWEST_LEVEL = -3;

let queued = 0;

/** Counts bytes into the queue or, if negative, out of it. */
export function addToQueue(bytes: number): void {
  queued += bytes;
}

export const isQueueEmpty = (): boolean => queued === 0;

export function levelForLoad(): number {
  return LADDER.find(({ below }) => queued < below * cores())?.level ?? LOWEST_LEVEL;
}
