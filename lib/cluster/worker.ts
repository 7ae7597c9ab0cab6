import { hostname } from 'node:os';
import type { Job } from 'bullmq';
import { cores } from '../engine/cores.js';
import { now } from '../engine/loop/timers.js';
import { codeOf } from '../errors.js';
import { ALL_PARTS, parsePartJob } from './job.js';
import { clusterSettings, WORKER_RULES, type ClusterWorkerOptions } from './options.js';
import { compressPart, NoSuchRun } from './part.js';
import { keepClosed, loadBullMQ, Redis } from './redis.js';
import { Root } from './root.js';
import { Standing } from './standing.js';
import { within } from './waiting.js';
import { Hang, Watchdog } from './watchdog.js';

/** A process's place in the fleet. See {@link startWorker}. */
export interface ClusterWorker extends AsyncDisposable {
  /** Resolves once it takes jobs, and rejects if it cannot start. */
  readonly ready: Promise<void>;
  /** Finishes the parts in progress, takes no more, and disconnects. */
  close(): Promise<void>;
}

// Compression leaves the event loop free to renew locks, so these can be shorter than BullMQ's own.
const STALLS = { lockDuration: 10_000, stalledInterval: 2000, maxStalledCount: 5 };
/** How long closing waits to tell Redis of the last parts. */
const FAREWELL_MS = 2000;
/** While Redis or the storage is away, the same thing fails anew at every retry. */
const REPEAT_MS = 30_000;

/** Another machine may do better. None can with a wrong job or a changed source. */
function isOwnFault(error: unknown): boolean {
  const { syscall, code } = error as NodeJS.ErrnoException;
  const known = error instanceof NoSuchRun || error instanceof Hang;
  return known || syscall !== undefined || code === 'ZSTD_MEMORY';
}

/** Gives a function that passes an error on, unless it has just passed on one of the same `kind`. */
function seldom(onError: (error: Error) => void) {
  let last = { kind: '', time: -Infinity };
  return (error: Error, kind = '') => {
    if (kind === last.kind && now() - last.time < REPEAT_MS) return;
    last = { kind, time: now() };
    onError(error);
  };
}

/** Gives the function that stops it. */
async function serve(
  options: ClusterWorkerOptions,
  onError: (error: Error) => void,
  signal: AbortSignal,
) {
  const { link, queue, root: folder } = clusterSettings(options, WORKER_RULES);
  // A part of the usual size has eight frames, and a spare part covers the pauses between them.
  const { concurrency = Math.min(cores(), 1 + Math.ceil(cores() / 4)) } = options;
  const { Worker, DelayedError, UnrecoverableError } = loadBullMQ();
  const root = await Root.open(folder);
  const redis = new Redis(link.connection);
  const running = new Set<Promise<void>>();
  const [tellOfStorage, tellOfRedis] = [seldom(onError), seldom(onError)];

  // Jobs whose end Redis has not been told of.
  const open = new Set<string | undefined>();
  let allTold = () => {};
  const told = (job?: Job<unknown>) => void (open.delete(job?.id) && open.size === 0 && allTold());

  /** To the back of the queue, with none of its attempts spent. */
  async function handBack(job: Job<unknown>): Promise<never> {
    await job.moveToDelayed(0, job.token);
    told(job);
    throw new DelayedError();
  }

  async function perform(job: Job<unknown>): Promise<void> {
    if (job.name === ALL_PARTS) return;
    if (standing.resting) return handBack(job);
    const watchdog = new Watchdog();
    const report = (progress: object) => {
      job.updateProgress(progress).catch(() => undefined); // the next report will do
    };
    const work = (async () => compressPart(root, parsePartJob(job.data), report, watchdog))();
    const watched = watchdog.watch(work, () => standing.holding());
    running.add(watched);
    try {
      await watched.finally(() => running.delete(watched));
      standing.succeeded(job);
    } catch (cause) {
      const message = `Job ${job.id} failed on ${hostname()}: ${(cause as Error).message}`;
      const error = new Error(message, { cause });
      if (!isOwnFault(cause)) {
        onError(error);
      } else if (!(cause instanceof NoSuchRun && (await standing.hasEnded(job)))) {
        tellOfStorage(error, `${job.parent?.id} ${codeOf(cause)}`);
        const hung = cause instanceof Hang ? work : undefined;
        if (await standing.failed(job, hung)) return handBack(job);
      }
      throw new UnrecoverableError(message);
    }
  }

  const worker = new Worker<unknown>(queue, perform, {
    ...link,
    ...STALLS,
    concurrency,
    autorun: false,
  });
  const standing = new Standing(worker, signal);
  try {
    await redis.connect([worker], signal);
  } catch (error) {
    await worker.close(true);
    throw error;
  }

  const complain = (error: Error) => void (signal.aborted || tellOfRedis(redis.failure(error)));
  worker
    .on('active', (job) => open.add(job.id))
    .on('completed', told)
    .on('failed', told);
  worker.on('error', complain).run().catch(complain);

  // If Redis is away, BullMQ's graceful close waits for ever, and its graceful pause reconnects.
  return async () => {
    await worker.pause(true);
    while (running.size > 0) await Promise.allSettled(running);
    const farewell = new Promise<void>((resolve) => (allTold = resolve));
    if (open.size > 0) await within(farewell, FAREWELL_MS, () => undefined);
    await worker.close(true);
    keepClosed(worker.getBackend().blockingClient);
  };
}

/**
 * Makes this process a worker, which compresses parts for `compressFileOnCluster` until it is closed.
 * The result is the worker, and also a promise of it once it is ready. If you await neither that nor
 * `ready`, `onError` hears why it could not start.
 *
 * @example
 * const worker = await startWorker({ connection: 'redis://queue:6379', root: '/mnt/data' });
 * process.once('SIGTERM', () => worker.close());
 */
export function startWorker(options: ClusterWorkerOptions): ClusterWorker & Promise<ClusterWorker> {
  const onError = (error: Error) => {
    const listener = (options as ClusterWorkerOptions | undefined)?.onError;
    if (typeof listener === 'function') listener(error);
    else process.emitWarning(error);
  };
  const closing = new AbortController();
  const started = serve(options, onError, closing.signal);
  let watched = false;
  const ready = started.then(() => undefined);
  ready.catch((error: Error) => watched || closing.signal.aborted || onError(error));

  let closed: Promise<void> | undefined;
  const close = () => {
    closing.abort();
    return (closed ??= started.then(
      (stop) => stop(),
      () => undefined,
    ));
  };
  const worker: ClusterWorker = {
    get ready() {
      watched = true;
      return ready;
    },
    close,
    [Symbol.asyncDispose]: close,
  };
  // Not a native promise, whose awaiting could not be told from its being ignored.
  const promise = () => worker.ready.then(() => worker);
  const methods: Promise<ClusterWorker> = {
    then: (fulfilled, rejected) => promise().then(fulfilled, rejected),
    catch: (rejected) => promise().catch(rejected),
    finally: (settled) => promise().finally(settled),
    [Symbol.toStringTag]: 'ClusterWorker',
  };
  return Object.defineProperties(
    methods,
    Object.getOwnPropertyDescriptors(worker),
  ) as ClusterWorker & Promise<ClusterWorker>;
}
