// A worker's task: one range of the source becomes a small seekable archive.
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { Dictionary } from '../options/dictionary.js';
import { onAbort } from '../engine/loop/abort.js';
import { releasePrefix } from '../engine/recipe.js';
import { MiB } from '../engine/memory/scratch.js';
import { codeOf, throwIfAborted, ZstdError } from '../errors.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { runFileJob } from '../fs/file-job.js';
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
import { every } from './waiting.js';
import { Watchdog } from './watchdog.js';

const REPORT_MS = 500;

/** The coordinator ends a run by removing its folder. */
export class NoSuchRun extends ZstdError {
  constructor(root: Root, { folder }: PartJob) {
    super(
      'ZSTD_STATE',
      `There is no '${folder}' under the worker's root '${root.path}'. Either that root is not ` +
        "the same storage as the coordinator's, as when it is not mounted, or the run was ended.",
    );
  }
}

type Report = (progress: PartProgress) => void;

class Part {
  constructor(
    readonly job: PartJob,
    readonly report: Report,
    readonly watchdog: Watchdog,
  ) {}

  async write(root: Root): Promise<void> {
    const { job, watchdog } = this;
    const folder = await root.resolve(job.folder, 'job.folder');
    const source = await openRegular(await root.resolve(job.source, 'job.source'), 'job.source');
    const unchanged = async () => {
      const stats = await source.stat({ bigint: true });
      if (stampOf(stats) !== job.stamp) throw changedError(job.source);
      watchdog.advance();
      return stats;
    };
    let part;
    try {
      // It never overwrites, so a link that has the part's name leads nowhere.
      const path = join(folder, partFile(job.index));
      part = await AtomicFile.create(path, { source: await unchanged() });
      await this.#encode(folder, source.fd, part.fd);
      await unchanged();
      await part.commit({ sync: true });
    } finally {
      await part?.discard();
      await source.close();
    }
  }

  async #loadReference(folder: string): Promise<CompressOptions> {
    const { reference } = this.job;
    if (!reference) return {};
    const file = await openRegular(join(folder, REFERENCE_FILE), 'job.reference');
    const pieces: Buffer[] = [];
    for await (const piece of file.createReadStream({ highWaterMark: MiB })) {
      pieces.push(piece as Buffer);
      this.watchdog.advance();
    }
    const bytes = Buffer.concat(pieces);
    if (reference === 'prefix') return { prefix: bytes };
    return { dictionary: reference === 'raw' ? new Dictionary(bytes, { raw: true }) : bytes };
  }

  async #encode(folder: string, from: number, to: number): Promise<void> {
    const { job, watchdog } = this;
    throwIfAborted(watchdog.signal);
    const reference = await this.#loadReference(folder);
    let progress: PartProgress = { consumed: 0, produced: 0 };
    const settings = compressSettings({
      ...job.options,
      ...reference,
      seekable: true,
      onProgress({ consumed, produced }) {
        progress = { consumed, produced };
        watchdog.advance();
      },
    });
    const ended = new AbortController();
    const unlisten = onAbort(watchdog.signal, () => ended.abort());
    const stop = every(REPORT_MS, () => {
      this.report(progress);
      fs.access(folder).then(
        () => watchdog.compressing(),
        (error: unknown) => ended.abort(error),
      );
    });
    try {
      const task = { kind: 'compress', settings, size: job.end - job.start } as const;
      const range = { start: job.start, end: job.end };
      await runFileJob(task, { fd: from, range }, { fd: to }, ended.signal);
    } catch (error) {
      throw ended.signal.aborted ? ended.signal.reason : error;
    } finally {
      stop();
      unlisten();
      releasePrefix(settings);
      if (reference.dictionary instanceof Dictionary) reference.dictionary.close();
    }
  }
}

/** A part appears whole or not at all. If another worker was first, that one's stands. */
export async function compressPart(
  root: Root,
  job: PartJob,
  report: Report,
  watchdog = new Watchdog(),
): Promise<void> {
  try {
    await new Part(job, report, watchdog).write(root);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'EEXIST') return;
    if (code !== 'ENOENT') throw error;
    await fs.access(join(root.path, job.folder)).catch(() => {
      throw new NoSuchRun(root, job);
    });
    throw error;
  }
}
