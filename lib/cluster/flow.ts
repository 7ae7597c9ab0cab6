// The coordinator's side of the queue: one BullMQ flow, and a watch on Redis and the workers.
import { randomUUID } from 'node:crypto';
import type { FlowProducer, Queue, QueueEvents } from 'bullmq';
import { now } from '../engine/loop/timers.js';
import { ALL_PARTS, JOB_VERSION, PART, type PartJob, type PartProgress } from './job.js';
import type { Link } from './options.js';
import { keepClosed, loadBullMQ, Outage, Redis } from './redis.js';
import { sleep } from './waiting.js';

// Jobs remove themselves, so even those of a killed coordinator leave nothing in Redis.
const TIDY = { removeOnComplete: true, removeOnFail: true };
// For workers of version 0.1, which spend an attempt where later ones hand the part back.
const RETRIES = { attempts: 4, backoff: { type: 'exponential', delay: 500 } };

const LOOK_MS = 1000;
const ANSWER_MS = 10_000;
const WITHDRAW_MS = 2000;
/** How long to wait for a first worker, and for one to come back once all are gone. */
const FIRST_WORKER_MS = 4000;
const NEXT_WORKER_MS = 15_000;

export interface FlowListener {
  progress(index: number, progress: PartProgress): void;
  done(index: number): void;
}

export class Flow {
  /** New each time: jobs that a killed coordinator left run first, and ours then find their parts. */
  readonly #id = `run-${randomUUID()}`;
  readonly #redis: Redis;
  readonly #queue: Queue;
  readonly #events: QueueEvents;
  readonly #producer: FlowProducer;
  readonly #closing = new AbortController();
  /** The IDs of the jobs that may be in Redis, and the part of each but the parent. */
  readonly #jobs = new Map<string, number | undefined>();
  #deadline = Infinity;

  constructor(link: Link, queue: string) {
    const { Queue, QueueEvents, FlowProducer } = loadBullMQ();
    this.#redis = new Redis(link.connection);
    this.#queue = new Queue(queue, { ...link });
    // From the start of the log, as reading from its end could begin after our first events.
    this.#events = new QueueEvents(queue, { ...link, lastEventId: '0-0', autorun: false });
    this.#producer = new FlowProducer({ ...link });
  }

  connect(signal: AbortSignal | undefined): Promise<void> {
    return this.#redis.connect([this.#queue, this.#events, this.#producer], signal);
  }

  /** Resolves when all the parts are done. */
  run(parts: PartJob[], listener: FlowListener): Promise<void> {
    if (parts.length === 0) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const heard = (jobId: string, tell: (index: number) => void) => {
        const index = this.#jobs.get(jobId);
        if (index === undefined) return;
        this.#deadline = now() + NEXT_WORKER_MS;
        tell(index);
      };
      this.#events
        .on('active', ({ jobId }) =>
          heard(jobId, (index) => listener.progress(index, { consumed: 0, produced: 0 })),
        )
        .on('progress', ({ jobId, data }) =>
          heard(jobId, (index) => listener.progress(index, data as PartProgress)),
        )
        .on('completed', ({ jobId }) => {
          heard(jobId, (index) => listener.done(index));
          this.#jobs.delete(jobId);
          if (jobId === this.#id) resolve();
        })
        .on('failed', ({ jobId, failedReason }) => {
          if (this.#jobs.has(jobId)) reject(new Outage(failedReason));
        });
      this.#events.run().catch((error: unknown) => reject(this.#redis.failure(error)));
      this.#add(parts)
        .then(() => this.#watch())
        .catch(reject);
    });
  }

  /** Withdraws the jobs that have not begun, as far as Redis answers, and disconnects. */
  async close(): Promise<void> {
    this.#closing.abort();
    const ids = [...this.#jobs.keys()];
    // One by one: BullMQ removes no family of which a job is running.
    const removals = ids.map((id) => this.#queue.remove(id, { removeChildren: false }));
    await this.#redis.ask(Promise.all(removals), WITHDRAW_MS + ids.length / 5).catch(ignore);
    const reader = this.#events.getBackend().client;
    // A client's own close marks it as closing, but waits for ever if Redis is away.
    for (const client of [this.#events, this.#queue, this.#producer]) {
      const forced = client.getBackend().close(true);
      client.close().catch(ignore);
      await forced.catch(ignore);
    }
    keepClosed(reader);
  }

  async #add(parts: PartJob[]): Promise<void> {
    const queueName = this.#queue.name;
    this.#jobs.set(this.#id, undefined);
    const children = parts.map((data) => {
      const jobId = `${this.#id}-${data.index}`;
      this.#jobs.set(jobId, data.index);
      const opts = { jobId, failParentOnFailure: true, ...TIDY, ...RETRIES };
      return { name: PART, queueName, data, opts };
    });
    const opts = { jobId: this.#id, ...TIDY };
    const flow = { name: ALL_PARTS, queueName, data: { version: JOB_VERSION }, opts, children };
    await this.#redis.ask(this.#producer.add(flow), ANSWER_MS + parts.length, this.#closing.signal);
  }

  /** Throws when nothing more can be expected, or on `close`. */
  async #watch(): Promise<never> {
    const { signal } = this.#closing;
    this.#deadline = now() + FIRST_WORKER_MS;
    // A parent that has just ended is gone a moment before its event is read.
    for (let missed = 0; missed < 3;) {
      await sleep(LOOK_MS, signal);
      const look = Promise.all([this.#queue.getJobState(this.#id), this.#hasWorkers()]);
      const [state, hasWorkers] = await this.#redis.ask(look, ANSWER_MS, signal);
      missed = state === 'unknown' ? missed + 1 : 0;
      if (hasWorkers) this.#deadline = now() + NEXT_WORKER_MS;
      if (now() < this.#deadline) continue;
      throw new Outage(
        `No workers are on the queue '${this.#queue.name}'. Start some, with startWorker() or ` +
          'zstd-mt --worker, on the same Redis database and queue.',
      );
    }
    throw new Outage('The jobs are gone from Redis, which was restarted or emptied. Run again.');
  }

  async #hasWorkers(): Promise<boolean> {
    try {
      // BullMQ lists the clients of every database. Our own reader of events is among the second lot.
      const [workers, readers] = [
        await this.#queue.getWorkers(),
        await this.#queue.getQueueEvents(),
      ];
      if (readers.length === 0) return workers.length > 0; // it loses its name on a reconnect
      return workers.some((worker) => readers.some(({ db }) => db === worker.db));
    } catch {
      return true; // this user may not list clients
    }
  }
}

function ignore(): void {}
