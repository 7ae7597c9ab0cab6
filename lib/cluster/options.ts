import type { PathLike } from 'node:fs';
import { URL } from 'node:url';
import { wrongType, wrongValue } from '../errors.js';
import { pathString } from '../fs/paths.js';
import { COMPRESS_RULES, type CompressOptions } from '../options/compress.js';
import {
  boolean,
  callback,
  checkOptions,
  integer,
  isObject,
  isUrl,
  rules,
  type Rule,
  type Rules,
} from '../options/rules.js';
import { describeServer } from './server.js';

interface ClusterOptions {
  /**
   * A `redis://` or `rediss://` URL, or what BullMQ takes: options, or a client, which stays open.
   * For a Redis Cluster, pass a `Cluster` of ioredis.
   */
  connection: string | object;
  /** The BullMQ queue. Default `'zstd-mt'`. */
  queue?: string;
  /** Where this machine mounts the shared storage. No file outside it is read or written. */
  root: PathLike;
}

/** The options of `startWorker`. */
export interface ClusterWorkerOptions extends ClusterOptions {
  /** How many parts to compress at once. The default is enough to fill the cores. */
  concurrency?: number;
  /** Hears why a part failed here, and of trouble with Redis. Default `process.emitWarning`. */
  onError?: (error: Error) => void;
}

/** The options of `compressFileOnCluster`. */
export interface ClusterCompressOptions extends ClusterOptions, CompressOptions {
  /** Input bytes for each job, rounded up to whole frames. Default 32 MiB, or 1/10,000 of the file. */
  partSize?: number;
  /** Replace an existing target, once the new one is whole. Otherwise it is refused with EEXIST. */
  overwrite?: boolean;
  /** The archive is always seekable. */
  seekable?: true;
}

// These errors leave out the value, unlike all others: it may hold a password.
const connection: Rule = (value, name) => {
  const takes = 'a URL such as redis://host:6379, or a connection that BullMQ takes';
  if (!isObject(value) && typeof value !== 'string') throw wrongType(name, takes, value);
  if (Array.isArray(value)) throw wrongType(name, takes, hidden('an array'));
  const { url, options, keyPrefix } = (
    isObject(value) && !isUrl(value) ? value : { url: value }
  ) as {
    url?: string | URL;
    keyPrefix?: unknown;
    options?: { maxRetriesPerRequest?: unknown };
  };
  if (url !== undefined && !/^rediss?:$/.test(URL.parse(String(url))?.protocol ?? '')) {
    throw wrongValue(name, `${takes}, with any password percent-encoded`, hidden('other text'));
  }
  if (keyPrefix) throw wrongValue(`${name}.keyPrefix`, 'left out, as BullMQ needs', keyPrefix);
  const retries = options?.maxRetriesPerRequest;
  if (retries) throw wrongValue(`${name}.maxRetriesPerRequest`, 'null, as BullMQ needs', retries);
};

const hidden = (what: string) => ({ [Symbol.for('nodejs.util.inspect.custom')]: () => what });

const queue: Rule = (value, name) => {
  const takes = 'a name without a colon';
  if (typeof value !== 'string') throw wrongType(name, takes, value);
  if (value === '') throw wrongValue(name, takes, value);
  if (value.includes(':')) throw wrongValue(name, takes, hidden('one with a colon'));
};

const seekable: Rule = (value, name) => {
  boolean(value, name);
  if (!value) throw wrongValue(name, 'true or left out, as parts join into an archive', value);
};

const CLUSTER_RULES = rules({ connection, queue, root: pathString });

export const WORKER_RULES = rules(CLUSTER_RULES, { concurrency: integer(1), onError: callback });
export const COORDINATOR_RULES = rules(CLUSTER_RULES, COMPRESS_RULES, {
  partSize: integer(1),
  overwrite: boolean,
  seekable,
});

/** What every BullMQ client of ours is given. */
export interface Link {
  connection: object;
  prefix: string;
}

/** Checks all of `given`, and gives the options that both sides have. */
export function clusterSettings(given: ClusterOptions, known: Rules) {
  if (typeof given === 'string') {
    throw wrongType('options', 'an object with connection and root', hidden('a string'));
  }
  const options = checkOptions(given, known);
  connection(options.connection, 'connection');
  const server = given.connection;
  const bullConnection = isObject(server) && !isUrl(server) ? server : { url: server.toString() };
  const queue = options.queue ?? 'zstd-mt';
  // A cluster keeps keys together only if they share a hash tag. Elsewhere jobs stay where they were.
  const needsTag = describeServer(bullConnection).isCluster && !/^[^{]*\{[^}]+\}/.test(queue);
  const link: Link = { connection: bullConnection, prefix: needsTag ? '{bull}' : 'bull' };
  return { link, queue, root: pathString(options.root, 'root') };
}
