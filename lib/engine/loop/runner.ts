import { AsyncResource } from 'node:async_hooks';
import { abortError, throwIfAborted } from '../../errors.js';
import { onAbort } from './abort.js';
import type { Ticket } from '../addon.js';
import { INLINE_COST } from '../cost.js';
import { noteUse } from '../memory/idle.js';
import { callAddon, submit, waitForSync } from './tickets.js';
import { goOnLater, hasTime, whenThereIsTime } from './turn.js';

/**
 * Work written once for a call and its Sync twin. It yields after each bounded piece: true to go
 * on, false to sleep until its runner is woken.
 */
export type Routine<T> = Generator<boolean, T, void>;

/** In nanoseconds. A Sync call leaves longer work to a thread, which unlike its own can be stopped. */
export const MOST_BLOCKING_COST = 50e6;

type NativeCall = (ticket: Ticket, cost: number) => void;

/** Runs one routine at a time, on the event loop or blocking, and places its native steps. */
export class Runner {
  /** Of a call that has been admitted: is told of work whose cost was not known beforehand. */
  account: { spend(cost: number): void } | undefined;

  #blocking = false;
  #alone = false;
  #woken = false;
  /** Set while an asynchronous routine sleeps. */
  #resume: (() => void) | undefined;
  /** Set while a routine is unfinished. */
  #cancel: ((error: unknown) => void) | undefined;
  #blockingTasks = 0;
  /** A Sync call's only step runs on its own thread, so it is held until that is known. */
  #held: { call: NativeCall; cost: number; done: () => void } | undefined;

  get blocking(): boolean {
    return this.#blocking;
  }

  /** A Sync call with one job, in which no JavaScript of the user's runs: its memory stays put. */
  get alone(): boolean {
    return this.#alone;
  }

  /** Starts a native step of `cost` nanoseconds. `done` must not throw, and may be called at once. */
  start(cost: number, call: NativeCall, done: () => void): void {
    cost = Math.ceil(cost);
    if (cost <= INLINE_COST && (this.#blocking || hasTime())) {
      this.#runHere(call, done);
    } else if (
      this.#blocking &&
      this.#blockingTasks === 0 &&
      !this.#held &&
      cost <= MOST_BLOCKING_COST
    ) {
      this.#held = { call, cost, done };
    } else {
      this.#submitHeld();
      this.expect((ticket) => call(ticket, cost), done);
    }
  }

  /** Calls `done`, then wakes the routine, when the ticket that `call` is given comes back. */
  expect(call: (ticket: Ticket) => void, done: () => void): void {
    const blocking = this.#blocking;
    submit(blocking, call, () => {
      if (blocking) this.#blockingTasks--;
      done();
      this.wake();
    });
    if (blocking) this.#blockingTasks++;
  }

  /** Lets an asynchronous routine wait for a promise. A rejection cancels it. */
  *awaiting<T>(promise: Promise<T>): Routine<T> {
    let result: { value: T } | undefined;
    promise.then(
      (value) => {
        result = { value };
        this.wake();
      },
      (error: unknown) => this.cancel(error),
    );
    while (!result) yield false;
    return result.value;
  }

  readonly wake = (): void => {
    this.#woken = true;
    const resume = this.#resume;
    this.#resume = undefined;
    if (resume) whenThereIsTime(resume);
  };

  /** Throws `error` into the routine, if there is one, at its current or next yield. */
  cancel(error: unknown): void {
    this.#cancel?.(error);
  }

  run<T>(routine: Routine<T>, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      // Callbacks then see the caller's AsyncLocalStorage, whichever event resumes the routine.
      const scope = new AsyncResource('zstd-mt');
      const unlisten = signal && onAbort(signal, () => this.cancel(abortError(signal)));
      let state: 'running' | 'paused' | 'over' = 'paused';
      let cancelled: { error: unknown } | undefined;

      const finish = () => {
        state = 'over';
        this.#resume = this.#cancel = undefined;
        unlisten?.();
        scope.emitDestroy();
        noteUse();
      };
      const proceed = () => {
        if (state === 'over') return;
        state = 'running';
        noteUse();
        try {
          do {
            this.#woken = false;
            const step = cancelled ? routine.throw(cancelled.error) : routine.next();
            if (step.done) return (finish(), resolve(step.value));
            this.#woken ||= step.value;
          } while (cancelled || (this.#woken && hasTime()));
        } catch (error) {
          // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- as thrown
          return (finish(), reject(error));
        }
        state = 'paused';
        if (this.#woken) goOnLater(resume);
        else this.#resume = resume;
      };
      const resume = () => scope.runInAsyncScope(proceed);
      // V8 makes a function that is assigned straight to a property in the old generation, from
      // where it would keep the whole routine alive until a full collection.
      const cancel = (error: unknown) => {
        cancelled ??= { error };
        if (state === 'paused') resume();
      };

      this.#cancel = cancel;
      if (signal?.aborted) cancel(abortError(signal));
      else proceed();
    });
  }

  runSync<T>(routine: Routine<T>, signal?: AbortSignal, alone = false): T {
    this.#blocking = true;
    this.#alone = alone;
    let cancelled: { error: unknown } | undefined;
    const cancel = (error: unknown) => (cancelled ??= { error }); // by one of the routine's callbacks
    this.#cancel = cancel;
    noteUse();
    try {
      for (let isFirst = true; ; isFirst = false) {
        // Reading a signal may run the user's code. While none runs, nothing can abort it.
        if (isFirst || !alone) throwIfAborted(signal);
        this.#woken = false;
        const step = routine.next();
        if (step.done) return step.value;
        if (cancelled) throw cancelled.error;
        if (!step.value && !this.#woken) this.#block();
      }
    } finally {
      routine.return(undefined as T);
      this.#held = this.#cancel = undefined;
      // Their tickets come back in no other way.
      while (this.#blockingTasks > 0) waitForSync();
      this.#blocking = this.#alone = false;
    }
  }

  #block(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held) this.#runHere(held.call, held.done);
    else waitForSync();
  }

  #runHere(call: NativeCall, done: () => void): void {
    callAddon(() => call(0, 0));
    done();
    this.#woken = true;
  }

  #submitHeld(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held) this.expect((ticket) => held.call(ticket, held.cost), held.done);
  }
}

/** For the Promise of a function that must reject, never throw. */
export function attempt<T>(start: () => Promise<T>): Promise<T> {
  try {
    return start();
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- as thrown
    return Promise.reject(error);
  }
}
