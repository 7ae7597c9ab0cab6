import type { PathLike } from 'node:fs';
import { unlessAborted } from '../engine/loop/abort.js';
import { hasPrefix, releasePrefix } from '../engine/recipe.js';
import { throwIfAborted } from '../errors.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { writeTo, type FileResult, type Write } from '../fs/file-job.js';
import { pathString } from '../fs/paths.js';
import { SeekTableWriter } from '../format/seek-table.js';
import { compressSettings, type CompressSettings } from '../options/compress.js';
import { reporter } from '../progress.js';
import { Flow } from './flow.js';
import type { PartJob } from './job.js';
import { clusterSettings, COORDINATOR_RULES, type ClusterCompressOptions } from './options.js';
import { planRun, type Request, type Run } from './plan.js';
import { Outage } from './redis.js';
import { Root } from './root.js';
import { Tally } from './tally.js';

/** Has the missing parts made, and joins each in its turn while later ones are under way. */
async function gather(run: Run, flow: Flow, write: Write, settings: CompressSettings) {
  const { signal, onProgress } = settings;
  const tally = new Tally(settings.level, run.size);
  const report = onProgress ? reporter(() => tally.progress, onProgress) : () => undefined;
  const finish = (part?: PartJob) => part && tally.finish(part.index, part.end - part.start);
  const reused = await run.folder.finished(run.parts);
  reused.forEach(finish);

  // Events only take note and wake the loop, so whatever `onProgress` throws is thrown there.
  let wake = () => {};
  let outcome: { error?: Error } | undefined;
  flow
    .run(
      run.parts.filter((part) => !reused.has(part)),
      {
        progress: (index, progress) => (tally.advance(index, progress), wake()),
        done: (index) => (finish(run.parts[index]), wake()),
      },
    )
    .then(
      () => ((outcome = {}), wake()),
      (error: Error) => ((outcome = { error }), wake()),
    );
  const until = async (ready: () => boolean) => {
    for (report(); !outcome && !ready(); report()) {
      await unlessAborted(new Promise<void>((resolve) => (wake = resolve)), signal);
    }
    if (outcome?.error) throw outcome.error;
  };

  const table = new SeekTableWriter(settings.checksum);
  for (const part of run.parts) {
    await until(() => tally.isFinished(part.index));
    const produced = await run.folder.append(part, write, table, signal);
    finish(part);
    tally.advance(part.index, { produced });
    tally.flushed += produced;
  }
  await until(() => false);
  const ending = table.finish();
  await write(ending);
  tally.flushed += ending.length;
  report();
  return tally.flushed;
}

async function writeArchive(run: Run, flow: Flow, { settings, overwrite, reference }: Request) {
  const { folder, source } = run;
  const output = await AtomicFile.create(run.target, { overwrite, source, folder: folder.joining });
  try {
    if (reference) await folder.saveReference(reference, source);
    const bytesWritten = await gather(run, flow, writeTo({ fd: output.fd }), settings)
      // A change also explains a part that failed.
      .finally(() => settings.signal?.aborted || run.checkSource());
    throwIfAborted(settings.signal);
    await output.commit({ sync: true });
    return { bytesRead: run.size, bytesWritten };
  } finally {
    await output.discard();
  }
}

/**
 * Compresses a file on shared storage across the workers of a queue, into the bytes that
 * `compressFile` writes with `seekable: true`. The target appears whole or not at all. If the process
 * is killed, the same call again reuses the finished parts. Start the workers with `startWorker`.
 *
 * @example
 * const shared = { connection: 'redis://queue:6379', root: '/mnt/data' };
 * await compressFileOnCluster('/mnt/data/dump', '/mnt/data/dump.zst', { ...shared, level: 15 });
 */
export async function compressFileOnCluster(
  source: PathLike,
  target: PathLike,
  options: ClusterCompressOptions,
): Promise<FileResult> {
  const { link, queue, root } = clusterSettings(options, COORDINATOR_RULES);
  const paths = { source: pathString(source, 'source'), target: pathString(target, 'target') };
  const settings = compressSettings({ ...options, seekable: true }, COORDINATOR_RULES);
  releasePrefix(settings);
  throwIfAborted(settings.signal);
  const bytes = settings.references[0]?.bytes;
  // A prefix is still the caller's memory, which may change once this call has returned.
  const reference = bytes && hasPrefix(settings) ? Buffer.from(bytes) : bytes;
  const { overwrite = false, partSize } = options;
  const request = { ...paths, overwrite, partSize, settings, reference };

  const run = await planRun(await Root.open(root), request);
  const flow = new Flow(link, queue);
  let keepParts = true;
  try {
    await flow.connect(settings.signal);
    await run.folder.create();
    keepParts = false;
    return await writeArchive(run, flow, request);
  } catch (error) {
    if (error instanceof Outage && !keepParts) {
      keepParts = (await run.folder.finished(run.parts).catch(() => new Set())).size > 0;
      if (keepParts) error.message += ` The next run reuses the parts in '${run.folder.path}'.`;
    }
    throw error;
  } finally {
    await flow.close();
    // Neither a whole archive nor the first error is given up for a folder that will not go.
    if (!keepParts) await run.folder.remove().catch((error: Error) => process.emitWarning(error));
  }
}
