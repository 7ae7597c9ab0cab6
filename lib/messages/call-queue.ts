import { Runner, type Routine } from '../engine/loop/runner.js';
import { closedError, ZstdError } from '../errors.js';

/** Runs the calls on one object in order, whether they are asynchronous or Sync. */
export class CallQueue {
  readonly runner = new Runner();
  #unfinished = 0;
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    readonly owner: string,
    readonly signal: AbortSignal | undefined,
  ) {}

  get busy(): boolean {
    return this.#unfinished > 0;
  }

  /** `routine` must not have been started. */
  run<T>(routine: Routine<T>): Promise<T> {
    const start = async () => {
      try {
        this.checkOpen();
        return await this.runner.run(routine, this.signal);
      } finally {
        this.#unfinished--;
      }
    };
    if (this.#unfinished++ > 0) return this.#follow(this.#last.then(start));
    // It starts at once and may call back in, so what a next call waits for must be there first.
    let finished: () => void = () => undefined;
    // Without the result, which it would keep until the next call.
    this.#last = new Promise<void>((resolve) => (finished = () => resolve()));
    const result = start();
    result.then(finished, finished);
    return result.then();
  }

  /** `alone`: it calls no JavaScript of the user's. */
  runSync<T>(routine: Routine<T>, alone = false): T {
    this.checkOpen();
    if (this.busy) {
      const cure = 'Await its earlier calls before making a Sync one.';
      throw new ZstdError('ZSTD_STATE', `This ${this.owner} is busy. ${cure}`);
    }
    this.#unfinished++;
    try {
      return this.runner.runSync(routine, this.signal, alone);
    } finally {
      this.#unfinished--;
    }
  }

  /** Does `action` now, or after the calls that are queued. */
  inOrder(action: () => void): void {
    this.checkOpen();
    if (this.busy)
      this.run(asRoutine(action)).catch(() => undefined); // closed meanwhile
    else action();
  }

  /** Fails the calls that are unfinished, and all later ones. */
  close(): void {
    this.#closed = true;
    this.runner.cancel(closedError(this.owner));
  }

  checkOpen(): void {
    if (this.#closed) throw closedError(this.owner);
  }

  #follow<T>(result: Promise<T>): Promise<T> {
    this.#last = result.catch(() => undefined);
    return result.then(); // a promise of its own, so that a failure that is ignored is still reported
  }
}

// eslint-disable-next-line require-yield -- it has nothing to wait for
export function* asRoutine(action: () => void): Routine<void> {
  action();
}
