import { unlessAborted } from '../engine/loop/abort.js';
import { after } from '../engine/loop/timers.js';

/** Settles as `work` does or, after `ms`, as `late` does. */
export function within<T>(work: Promise<T>, ms: number, late: () => T): Promise<T> {
  let cancel: () => void;
  const timeout = new Promise<void>((resolve) => (cancel = after(ms, resolve))).then(late);
  return Promise.race([work, timeout]).finally(() => cancel());
}

export function sleep(ms: number, signal: AbortSignal): Promise<void> {
  let cancel: () => void;
  const elapsed = new Promise<void>((resolve) => (cancel = after(ms, resolve)));
  return unlessAborted(elapsed, signal).finally(() => cancel());
}

/** Calls `work` every `ms` milliseconds, and gives the function that stops this. */
export function every(ms: number, work: () => void): () => void {
  const tick = () => {
    cancel = after(ms, tick);
    work();
  };
  let cancel = after(ms, tick);
  return () => cancel();
}
