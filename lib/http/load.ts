// How busy the encoders are. There is one measure, since every reply shares the same threads.
import { cores } from '../engine/cores.js';
import { now } from '../engine/loop/timers.js';
import { KiB } from '../engine/memory/scratch.js';

export const TOP_AUTO_LEVEL = 6;
/** For `level: 'auto'`. Each level holds while fewer bytes than this wait, for each core. */
const LADDER = [
  { level: TOP_AUTO_LEVEL, below: 128 * KiB },
  { level: 3, below: 512 * KiB },
  { level: 1, below: 2048 * KiB },
];
const LOWEST_LEVEL = -3;

/** This much for each core is a backlog, however lately it came. */
const BACKLOG = 512 * KiB;
/** The average looks back about this far, so the few replies of one page do not pass for load. */
const MEMORY_MS = 100;

let queued = 0;
let jobs = 0;
let averageJobs = 0;
let averagedAt = 0;

function average(): number {
  const time = now();
  averageJobs = jobs + (averageJobs - jobs) * Math.exp((averagedAt - time) / MEMORY_MS);
  averagedAt = time;
  return averageJobs;
}

/** Counts `size` bytes as queued, until `endJob`. */
export function startJob(size: number): void {
  average();
  jobs++;
  queued += size;
}

export function endJob(size: number): void {
  average();
  jobs--;
  queued -= size;
}

/** With more than this many replies in a millisecond, it is the event loop that has most to gain. */
const CROWD = 4;

let crowd = 0;
let crowdSince = 0;

/** Counts a whole reply that is about to be encoded. */
export function joinsCrowd(): boolean {
  const time = now();
  if (time - crowdSince > 1) [crowd, crowdSince] = [0, time];
  return ++crowd > CROWD;
}

export const isQueueEmpty = (): boolean => jobs === 0;

/**
 * A job counts until the event loop has its result, so this also tells of a loop that is behind, and
 * of cores that other processes have taken. One reply at a time is never load.
 */
export function hasIdleCores(): boolean {
  return queued < BACKLOG * cores() && average() <= Math.max(cores() / 2, 1);
}

export function levelForLoad(): number {
  return LADDER.find(({ below }) => queued < below * cores())?.level ?? LOWEST_LEVEL;
}
