// The caches' slow encoding. One job runs at a time in the process, so it takes one thread at most.
import { after, now } from '../../engine/loop/timers.js';
import { isQueueEmpty } from '../load.js';

const MAX_WAITING = 256;
/** While live replies wait for threads, a job is followed by a rest this many times as long. */
const REST = 4;

/** Must not reject. */
type Job = () => Promise<void>;

const waiting: Job[] = [];
let busy = false;

/** Jobs that have not begun are no reason for the process to stay alive. */
function resumeIn(ms: number): void {
  busy = waiting.length > 0 || ms > 0;
  if (busy) after(ms, () => void runNext(), { keepAlive: false });
}

async function runNext(): Promise<void> {
  const job = waiting.shift();
  if (!job) return resumeIn(0);
  const start = now();
  await job();
  resumeIn(isQueueEmpty() ? 0 : REST * (now() - start));
}

export const hasRoomForJob = (): boolean => waiting.length < MAX_WAITING;

export function inBackground(job: Job): void {
  waiting.push(job);
  if (!busy) resumeIn(0);
}
