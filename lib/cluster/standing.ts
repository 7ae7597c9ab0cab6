// What a worker does about a part that its own machine has failed. The fault may be its alone, so it
// hands the part back and steps aside. It fails the run only if nobody else gets on either.
import type { Job, Worker } from 'bullmq';
import { after, now } from '../engine/loop/timers.js';

/** A key that is there while some worker of the queue is getting on with its parts. */
const WORKING = 'working';
const WORKING_MS = 3000;
const RENEW_MS = 500;

/** How often a run is tried in a row, with nobody getting on, before it is failed. */
const TRIES = 4;
const REST_MS = 1000;
/** Each try of a worker that hangs holds a part up for long. */
const HUNG_REST_MS = 30_000;
const MAX_RUNS = 100;

export class Standing {
  /** Its last part failed, so holding another is no sign of getting on. */
  #suspect = false;
  #renewedAt = -Infinity;
  /** By run, the latest last. */
  readonly #failures = new Map<string | undefined, number>();
  #cancelRest: (() => void) | undefined;

  constructor(
    readonly worker: Worker<unknown>,
    readonly closing: AbortSignal,
  ) {
    closing.addEventListener('abort', () => this.#cancelRest?.());
  }

  /** A fetch that began before the rest may still bring a job, which is then handed back untried. */
  get resting(): boolean {
    return this.#cancelRest !== undefined;
  }

  /** It has held a part for a while. */
  holding(): void {
    if (this.#suspect || now() - this.#renewedAt < RENEW_MS) return;
    this.#renewedAt = now();
    this.#backend.client
      .then((client) => client.set(this.worker.toKey(WORKING), 1, { PX: WORKING_MS }))
      .catch(() => undefined); // the next time will do
  }

  succeeded(job: Job<unknown>): void {
    this.#suspect = false;
    this.#failures.delete(job.parent?.id);
    this.holding();
  }

  /** Whether the coordinator has withdrawn the job's run, or another part has failed it. */
  async hasEnded({ parent }: Job<unknown>): Promise<boolean> {
    return !parent?.id || (await this.#backend.getState(parent.id)) !== 'waiting-children';
  }

  /** Takes no parts for a while, and says whether this one is worth another try. */
  async failed(job: Job<unknown>, hung: Promise<unknown> | undefined): Promise<boolean> {
    this.#suspect = true;
    if (this.resting) return true; // parts that fail together count once
    this.#rest(hung);
    const run = job.parent?.id;
    const othersWork = await (await this.#backend.client).get(this.worker.toKey(WORKING));
    const failures = othersWork ? 0 : (this.#failures.get(run) ?? 0) + 1;
    this.#failures.delete(run);
    this.#failures.set(run, failures);
    const [oldest] = this.#failures.keys();
    if (this.#failures.size > MAX_RUNS) this.#failures.delete(oldest);
    return failures < TRIES;
  }

  get #backend() {
    return this.worker.getBackend();
  }

  /** The rest after a hang ends early if the call that hung returns. */
  #rest(hung: Promise<unknown> | undefined): void {
    if (this.closing.aborted) return;
    void this.worker.pause(true);
    const resume = () => {
      if (this.#cancelRest !== cancel || this.closing.aborted) return;
      cancel();
      this.#cancelRest = undefined;
      void this.worker.resume();
    };
    const cancel = (this.#cancelRest = after(hung ? HUNG_REST_MS : REST_MS, resume));
    hung?.then(resume, resume);
  }
}
