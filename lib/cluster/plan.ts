// Turns a call's arguments into jobs.
import { createHash } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import fs from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { DictionaryKind } from '../engine/addon.js';
import { sizeMismatchError } from '../pipeline/faults.js';
import { MiB } from '../engine/memory/scratch.js';
import { wrongValue } from '../errors.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { isSameFile } from '../fs/stats.js';
import { zstdVersion } from '../inspect/parameters.js';
import type { CompressSettings } from '../options/compress.js';
import { changedError, JOB_VERSION, stampOf, type PartJob, type Plan } from './job.js';
import { PartsFolder } from './parts-folder.js';
import { openRegular, type Root } from './root.js';

const USUAL_PART = 32 * MiB;
const USUAL_MAX_PARTS = 10_000;
/** A flow is added in one transaction, during which Redis serves nobody else. */
const MAX_PARTS = 100_000;

const REFERENCE_KINDS = {
  [DictionaryKind.Detect]: 'dictionary',
  [DictionaryKind.Raw]: 'raw',
  [DictionaryKind.Prefix]: 'prefix',
} as const;

/** Each is whole frames but the last, so the frames are those that one machine would write. */
export function cut(size: number, frameSize: number, partSize?: number) {
  const wanted = partSize ?? Math.max(USUAL_PART, size / USUAL_MAX_PARTS);
  const step = Math.ceil(wanted / frameSize) * frameSize;
  const length = Math.max(Math.ceil(size / step), 1);
  if (length > MAX_PARTS) {
    throw wrongValue('partSize', `${Math.ceil(size / MAX_PARTS)} or more for this file`, partSize);
  }
  return Array.from({ length }, (_, index) => ({
    index,
    start: index * step,
    end: Math.min((index + 1) * step, size),
  }));
}

/** On one machine, this also tells a file that was replaced or had its times set back. */
const identityOf = (stats: BigIntStats) => `${stampOf(stats)}/${stats.ino}/${stats.ctimeNs}`;

async function resolveTarget(target: string, overwrite: boolean, source: BigIntStats) {
  const old = overwrite && (await fs.stat(target, { bigint: true }).catch(() => undefined));
  if (!old) return join(await fs.realpath(dirname(target)), basename(target));
  if (!old.isFile()) throw wrongValue('target', 'a regular file', target);
  if (isSameFile(old, source)) {
    throw wrongValue('target', 'another file than the source', target);
  }
  return fs.realpath(target);
}

export interface Request {
  source: string;
  target: string;
  overwrite: boolean;
  partSize: number | undefined;
  settings: CompressSettings;
  /** The dictionary or prefix. */
  reference: Uint8Array | undefined;
}

export async function planRun(root: Root, request: Request) {
  const { settings, reference } = request;
  const real = await fs.realpath(request.source);
  const source = root.nameOf(real, 'source', request.source);
  // Opening, unlike stat, makes an NFS client ask the server.
  const look = async () => {
    const handle = await openRegular(real, 'source');
    return handle.stat({ bigint: true }).finally(() => handle.close());
  };
  const stats = await look();
  const size = Number(stats.size);
  const { level, checksum, frameSize, workers, tuning, pledgedSize = size } = settings;
  if (pledgedSize !== size) throw sizeMismatchError(pledgedSize, String(size));
  const target = await resolveTarget(request.target, request.overwrite, stats);
  root.nameOf(target, 'target', request.target);
  // A target that cannot be had is refused now, while an earlier run's parts are untouched.
  await (await AtomicFile.create(target, { overwrite: request.overwrite })).discard();

  const ranges = cut(size, frameSize, request.partSize);
  // Workers that do not know `encoder` refuse it, so it is sent only if it is needed.
  const { libzstdOnly, ...params } = tuning;
  const encoder = libzstdOnly ? { encoder: 'libzstd' as const } : {};
  const kind = settings.references[0]?.kind;
  const work: Omit<Plan, 'folder'> = {
    version: JOB_VERSION,
    source,
    stamp: stampOf(stats),
    options: { level, checksum, frameSize, workers, params, ...encoder },
    reference: kind === undefined ? undefined : REFERENCE_KINDS[kind],
  };
  const content = reference && createHash('sha256').update(reference).digest('hex');
  const folder = new PartsFolder(target, [
    work,
    identityOf(stats),
    ranges[0],
    content,
    zstdVersion,
  ]);
  const plan = { ...work, folder: root.nameOf(folder.path, 'target', request.target) };
  return {
    target,
    size,
    folder,
    source: stats,
    parts: ranges.map((range): PartJob => ({ ...plan, ...range })),
    checkSource: async () => {
      if (identityOf(await look()) !== identityOf(stats)) throw changedError(request.source);
    },
  };
}

export type Run = Awaited<ReturnType<typeof planRun>>;
