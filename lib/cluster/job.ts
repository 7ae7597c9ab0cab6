// What passes through Redis. Queued jobs outlive a release, so every version must stay readable.
import type { BigIntStats } from 'node:fs';
import { wrongType, ZstdError } from '../errors.js';
import { COMPRESS_RULES, type CompressOptions } from '../options/compress.js';
import { checkOptions, integer, isObject, oneOf, rules, type Rule } from '../options/rules.js';

export const JOB_VERSION = 1;

/** The names of the jobs: one for each part, and their parent, which ends when they all have. */
export const PART = 'part';
export const ALL_PARTS = 'all-parts';

/** In a run's folder: the dictionary or prefix. */
export const REFERENCE_FILE = 'reference';
export const partFile = (index: number) => `${index}.zst`;

/** The same for each part of a run. Paths are relative to the root. */
export interface Plan {
  version: typeof JOB_VERSION;
  source: string;
  /** Of the source: `stampOf` it when the run began. */
  stamp: string;
  folder: string;
  options: Pick<CompressOptions, (typeof SENT)[number]>;
  /** How to use the reference file, if there is one. */
  reference?: 'dictionary' | 'raw' | 'prefix';
}

/** Compress the source from `start` up to `end` into a seekable archive, `partFile(index)`. */
export interface PartJob extends Plan {
  index: number;
  start: number;
  end: number;
}

/** A job's progress, and its result. */
export interface PartProgress {
  consumed: number;
  produced: number;
}

/** Only what every machine sees alike: inode numbers and change times may differ by mount. */
export const stampOf = ({ size, mtimeNs }: BigIntStats) => `${size}@${mtimeNs}`;

export function changedError(source: string): ZstdError {
  const message = `'${source}' changed while it was compressed. Try again once it is at rest.`;
  return new ZstdError('ZSTD_SIZE_MISMATCH', message);
}

const text: Rule = (value, name) => {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
};

const SENT = ['level', 'checksum', 'frameSize', 'workers', 'params', 'encoder'] as const;
const OPTION_RULES = new Map(
  [...COMPRESS_RULES].filter(([name]) => SENT.some((it) => it === name)),
);

const REQUIRED = rules({
  version: integer(1),
  source: text,
  stamp: text,
  folder: text,
  options: (value, name) => checkOptions((value ?? null) as object, OPTION_RULES, name),
  index: integer(0),
  start: integer(0),
  end: integer(0),
});
const JOB_RULES = rules(REQUIRED, { reference: oneOf('dictionary', 'raw', 'prefix') });

/** Whoever can reach Redis can write a job, so nothing in one is taken on trust. */
export function parsePartJob(data: unknown): PartJob {
  const job = (isObject(data) ? data : {}) as Record<string, unknown>;
  if (job.version !== JOB_VERSION) {
    throw new RangeError(
      `The job has version ${JSON.stringify(job.version)}, and this worker reads version ` +
        `${JOB_VERSION}. Upgrade zstd-mt on the workers, and give them a queue of their own.`,
    );
  }
  checkOptions(job, JOB_RULES, 'job');
  for (const [name, rule] of REQUIRED) rule(job[name], `job.${name}`);
  const part = job as unknown as PartJob;
  integer(part.start)(part.end, 'job.end');
  return part;
}
