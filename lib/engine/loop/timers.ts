// The library's only access to time. A test runner's fake timers must not stop it, whether they are
// installed before this module loads or after. What any `work` throws is an uncaught exception.

interface Loop {
  immediate(work: () => void): void;
  /** Gives the function that cancels it. */
  timeout(work: () => void, ms: number, keepAlive: boolean): () => void;
}

/** The functions of node:timers as they are now, or undefined if they do not reach the event loop. */
function plainTimers(): Loop | undefined {
  const { setImmediate, clearImmediate, setTimeout, clearTimeout } =
    process.getBuiltinModule('node:timers');
  // Only a real timer is counted among what keeps the process alive.
  const count = () => process.getActiveResourcesInfo?.().length ?? 0;
  const before = count();
  const probes = [setImmediate(ignore), setTimeout(ignore, 1000)] as const;
  const real = count() === before + probes.length;
  clearImmediate(probes[0]);
  clearTimeout(probes[1]);
  if (!real) return undefined;
  return {
    immediate: (work) => void setImmediate(work),
    timeout(work, ms, keepAlive) {
      const timer = setTimeout(work, ms);
      if (!keepAlive) timer.unref();
      return () => clearTimeout(timer);
    },
  };
}

/**
 * Fakes leave the prototype of Node's scheduler alone. It is the second choice because a pending
 * wait is a pending promise, which leak detectors report even if it keeps nothing alive.
 */
function schedulerTimers(): Loop {
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  const inherited = Object.getPrototypeOf(scheduler) as typeof scheduler;
  const methods = Object.hasOwn(inherited, 'wait') ? inherited : scheduler;
  const nextTurn = methods.yield.bind(scheduler);
  const wait = methods.wait.bind(scheduler);
  return {
    immediate: (work) => void nextTurn().then(work),
    timeout(work, ms, ref) {
      const cancelled = new AbortController();
      const options = { signal: cancelled.signal, ref };
      wait(ms, options).then(() => options.signal.aborted || work(), ignore);
      return () => cancelled.abort();
    },
  };
}

function ignore(): void {}

const loop = plainTimers() ?? schedulerTimers();
const uptime = process.uptime.bind(process); // `performance`, `hrtime` and `Date` all get faked
const resolved = Promise.resolve();

/** In milliseconds, from an arbitrary start. */
export const now = (): number => 1000 * uptime();

/** Calls `work` once the code that is now running has returned. */
export function soon(work: () => void): void {
  void resolved.then(() => {
    try {
      work();
    } catch (error) {
      loop.immediate(() => {
        throw error;
      });
    }
  });
}

/** Calls `work` once the event loop has looked at its other events. */
export function onNextTurn(work: () => void): void {
  loop.immediate(work);
}

/** Calls `work` in `ms` milliseconds, and gives the function that cancels this. */
export function after(ms: number, work: () => void, { keepAlive = true } = {}): () => void {
  return loop.timeout(work, ms, keepAlive);
}
