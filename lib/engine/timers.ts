// The library's only access to time. A test runner's fake timers must not stop it.

const timers = process.getBuiltinModule('node:timers');
const { setImmediate, setTimeout, clearTimeout } = timers;
const uptime = process.uptime.bind(process); // `performance` takes milliseconds to load
const resolved = Promise.resolve();

/** In milliseconds, from an arbitrary start. */
export const now = (): number => 1000 * uptime();

/** Calls `work`, which must not throw, once the code that is now running has returned. */
export function soon(work: () => void): void {
  void resolved.then(work);
}

/** Calls `work` once the event loop has looked at its other events. */
export function onNextTurn(work: () => void): void {
  setImmediate(work);
}

/** Calls `work` in `ms` milliseconds, and gives the function that cancels this. */
export function after(ms: number, work: () => void, { keepAlive = true } = {}): () => void {
  const timer = setTimeout(work, ms);
  if (!keepAlive) timer.unref();
  return () => clearTimeout(timer);
}
