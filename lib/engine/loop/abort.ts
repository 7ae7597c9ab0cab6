import { abortError } from '../../errors.js';

const listeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` on abort, and gives the function that undoes this. All calls that share a signal
 * share one event listener, so a thousand of them raise no leak warning and unsubscribe quickly.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  const set = listeners.get(signal) ?? new Set();
  listeners.set(signal, set);
  if (set.size === 0) signal.addEventListener('abort', notify);
  set.add(listener);
  return () => {
    if (set.delete(listener) && set.size === 0) signal.removeEventListener('abort', notify);
  };
}

function notify(this: AbortSignal): void {
  for (const listener of listeners.get(this) ?? []) listener();
}

/** Rejects on abort without waiting for `work`, which may be a read that nothing can interrupt. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(abortError(signal));
    void work.then(resolve, reject).finally(onAbort(signal, abort));
    if (signal.aborted) abort();
  });
}
