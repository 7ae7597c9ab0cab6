// Loads BullMQ, bounds each wait for Redis, and words its failures without the password.
import type * as BullMQ from 'bullmq';
import { unlessAborted } from '../engine/loop/abort.js';
import { onNextTurn } from '../engine/loop/timers.js';
import { ZstdError } from '../errors.js';
import { describeServer, type Server } from './server.js';
import { within } from './waiting.js';

const CONNECT_MS = 4000;

/** Redis or the workers are away, or have failed. What was finished is still good. */
export class Outage extends ZstdError {
  constructor(message: string) {
    super('ZSTD_STATE', message);
  }
}

function missing(name: string): ZstdError {
  const cure = 'Run: npm install bullmq ioredis';
  return new ZstdError('ZSTD_STATE', `zstd-mt/cluster needs the package "${name}". ${cure}`);
}

export function loadBullMQ(): typeof BullMQ {
  try {
    require.resolve('bullmq');
  } catch {
    throw missing('bullmq');
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
  return require('bullmq') as typeof BullMQ;
}

/**
 * For a blocking client of BullMQ's that has just been closed. If Redis was away for some seconds,
 * BullMQ's watchdog is waiting on it, takes its end for a fault and connects it again, for good.
 */
export function keepClosed(client: Promise<BullMQ.IRedisClient> | undefined): void {
  client?.then(
    (it) => {
      it.on('error', () => undefined);
      onNextTurn(() => it.status === 'end' || it.disconnect());
    },
    () => undefined,
  );
}

interface Client {
  on(event: 'error', listener: (error: Error) => void): unknown;
  waitUntilReady(): Promise<unknown>;
}

/** A client of one queue. */
interface QueueClient extends Client {
  getBackend(): { getState(jobId: string): Promise<unknown> };
}

/** What to do about an error, by its words. */
function cureFor(message: string, isCluster: boolean): string {
  const check = 'Check that it runs, and the address and credentials in "connection".';
  if (isCluster || !/^(CROSSSLOT|MOVED)\b/.test(message)) return check;
  return (
    'It is a Redis Cluster, so pass a client made with new Cluster() of ioredis as "connection". ' +
    "If it has one shard or is behind a proxy, a queue with a hash tag will do, such as '{zstd-mt}'."
  );
}

/** One Redis server or cluster, as messages speak of it. */
export class Redis {
  readonly #server: Server;
  #lastError: unknown;

  constructor(connection: object) {
    this.#server = describeServer(connection);
  }

  /** The client's own error is never passed on: one from AUTH holds the password. */
  failure(error: unknown): ZstdError {
    const { message, code } = error as NodeJS.ErrnoException;
    if (message.includes("optional 'ioredis'")) return missing('ioredis');
    const { name, secrets, isCluster } = this.#server;
    const why = secrets.reduce(
      (text, secret) => text.replaceAll(secret, '***'),
      message || String(code),
    );
    return new Outage(`Cannot use ${name} (${why}). ${cureFor(message, isCluster)}`);
  }

  /** Clients retry for ever, so only a deadline tells that the server is away. */
  ask<T>(request: Promise<T>, ms: number, signal?: AbortSignal): Promise<T> {
    const answer = request.catch((error: unknown) => {
      throw this.failure(error);
    });
    return within(unlessAborted(answer, signal), ms, () => {
      throw this.failure(this.#lastError ?? new Error(`no answer in ${Math.round(ms / 1000)} s`));
    });
  }

  async connect(clients: [QueueClient, ...Client[]], signal?: AbortSignal): Promise<void> {
    for (const client of clients) client.on('error', (error) => (this.#lastError = error));
    await this.ask(Promise.all(clients.map((each) => each.waitUntilReady())), CONNECT_MS, signal);
    this.#lastError = undefined;
    // A script over several of the queue's keys, which a cluster refuses unless they share a slot.
    await this.ask(clients[0].getBackend().getState('none'), CONNECT_MS, signal);
  }
}
