// A worker's task: one range of the source becomes a small seekable archive.
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { Dictionary } from '../dictionary.js';
import { releasePrefix } from '../engine/recipe.js';
import { codeOf, ZstdError } from '../errors.js';
import { AtomicFile } from '../files/atomic-file.js';
import { runFileJob } from '../files/file-job.js';
import { modeFrom } from '../files/stats.js';
import { compressSettings, type CompressOptions } from '../options/compress.js';
import {
  changedError,
  partFile,
  REFERENCE_FILE,
  stampOf,
  type PartJob,
  type PartProgress,
} from './job.js';
import { openRegular, type Root } from './root.js';

const REPORT_MS = 500;

/** The coordinator ends a run by removing its folder. */
export class NoSuchRun extends ZstdError {
  constructor(root: Root, { folder }: PartJob) {
    super(
      'ZSTD_STATE',
      `There is no '${folder}' under the worker's root '${root.path}'. Either the run was ended, ` +
        "or that root is not the same storage as the coordinator's.",
    );
  }
}

async function loadReference({ reference }: PartJob, folder: string): Promise<CompressOptions> {
  if (!reference) return {};
  const file = await openRegular(join(folder, REFERENCE_FILE), 'job.reference');
  const bytes = await file.readFile().finally(() => file.close());
  if (reference === 'prefix') return { prefix: bytes };
  return { dictionary: reference === 'raw' ? new Dictionary(bytes, { raw: true }) : bytes };
}

type Report = (progress: PartProgress) => void;

async function encode(job: PartJob, folder: string, from: number, to: number, report: Report) {
  const reference = await loadReference(job, folder);
  let progress: PartProgress = { consumed: 0, produced: 0 };
  const settings = compressSettings({
    ...job.options,
    ...reference,
    seekable: true,
    onProgress: ({ consumed, produced }) => (progress = { consumed, produced }),
  });
  const ended = new AbortController();
  const timer = setInterval(() => {
    report(progress);
    fs.access(folder).catch((error: unknown) => ended.abort(error));
  }, REPORT_MS);
  try {
    const task = { kind: 'compress', settings, size: job.end - job.start } as const;
    const range = { start: job.start, end: job.end };
    await runFileJob(task, { fd: from, range }, { fd: to }, ended.signal);
  } catch (error) {
    throw ended.signal.aborted ? ended.signal.reason : error;
  } finally {
    clearInterval(timer);
    releasePrefix(settings);
    if (reference.dictionary instanceof Dictionary) reference.dictionary.close();
  }
}

async function writePart(root: Root, job: PartJob, report: Report): Promise<void> {
  const folder = await root.resolve(job.folder, 'job.folder');
  const source = await openRegular(await root.resolve(job.source, 'job.source'), 'job.source');
  const unchanged = async () => {
    const stats = await source.stat({ bigint: true });
    if (stampOf(stats) !== job.stamp) throw changedError(job.source);
    return stats;
  };
  let part;
  try {
    // It never overwrites, so a link that has the part's name leads nowhere.
    const mode = modeFrom(await unchanged());
    part = await AtomicFile.create(join(folder, partFile(job.index)), { mode });
    await encode(job, folder, source.fd, part.handle.fd, report);
    await unchanged();
    await part.commit({ sync: true });
  } finally {
    await part?.discard();
    await source.close();
  }
}

/** A part appears whole or not at all. If another worker was first, that one's stands. */
export async function compressPart(root: Root, job: PartJob, report: Report): Promise<void> {
  try {
    await writePart(root, job, report);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'EEXIST') return;
    const ended = code === 'ENOENT' && !existsSync(join(root.path, job.folder));
    throw ended ? new NoSuchRun(root, job) : error;
  }
}
