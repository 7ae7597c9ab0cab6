// Moves a file, a pipe or a device through the engine.
import { Reader } from '../engine/addon.js';
import { cores } from '../engine/cores.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { MiB } from '../engine/memory/scratch.js';
import type { CompressSettings } from '../options/compress.js';
import type { DecompressSettings } from '../options/decompress.js';
import { CompressPipeline } from '../pipeline/compress-pipeline.js';
import { DecompressPipeline } from '../pipeline/decompress-pipeline.js';
import { CopyPipeline, type Ends, type Pipeline } from '../pipeline/pipeline.js';
import { runToEnd } from '../pipeline/run.js';
import { WriteSink, type Write } from '../pipeline/sinks.js';
import { ReadSource, type Read } from '../pipeline/sources.js';
import { NO_SOURCE, observerOf, type Observer } from '../pipeline/transfer.js';
import {
  nativeSink,
  nativeSource,
  readFrom,
  writeTo,
  type FileSink,
  type FileSource,
} from './descriptors.js';
import { syncDescriptor } from './target/syncing.js';

export { readFrom, writeTo };
export type { FileSink, FileSource, Read, Write };

/** What `compressFile` and `decompressFile` resolve to. */
export interface FileResult {
  /** The size of the source. */
  bytesRead: number;
  /** The size of the target. */
  bytesWritten: number;
}

/** What to do with the bytes. `size` is that of the input, which to compress must be exact. */
export type Task =
  | { kind: 'compress'; settings: CompressSettings; size?: number }
  | { kind: 'decompress'; settings: DecompressSettings; size?: number }
  | { kind: 'copy' };

function pipelineFor(runner: Runner, task: Task, ends: Ends): [Pipeline, Observer?] {
  if (task.kind === 'copy') return [new CopyPipeline(runner, ends)];
  if (task.kind === 'compress') {
    const pipeline = new CompressPipeline(runner, task.settings, ends, task.size);
    return [pipeline, observerOf(() => pipeline.progress, task.settings.onProgress)];
  }
  const pipeline = new DecompressPipeline(runner, task.settings, ends, { total: task.size });
  return [pipeline, observerOf(() => pipeline.progress, task.settings.onProgress)];
}

/**
 * Without a sink the output is dropped. A failed read or write has Node's `code`, `errno` and
 * `syscall`. The descriptors are the caller's to close once this has settled. `runner` is the one that
 * `admit` has given, if any.
 */
export async function runFileJob(
  task: Task,
  source: FileSource,
  sink: FileSink | Write | undefined,
  signal: AbortSignal | undefined,
  runner = new Runner(),
): Promise<FileResult> {
  const file = typeof sink === 'object' ? sink : undefined;
  const ends: Ends = {
    source: nativeSource(source),
    sink: file && nativeSink(file),
    reader: sink ? Reader.File : Reader.Nobody,
  };
  // With no turn of the loop to last through, reading far ahead gains nothing.
  if (ends.source && (ends.sink || !sink)) ends.mostAhead = 2 * cores() * MiB;
  const write = typeof sink === 'object' ? (ends.sink ? undefined : writeTo(sink, signal)) : sink;

  function* run(): Routine<FileResult> {
    const [pipeline, observer] = pipelineFor(runner, task, ends);
    const { head } = source;
    if (ends.source && head) pipeline.write(head);
    const from = ends.source ? NO_SOURCE : new ReadSource(runner, readFrom(source, signal), head);
    yield* runToEnd(from, pipeline, write && new WriteSink(runner, write), observer);
    return { bytesRead: pipeline.bytesRead, bytesWritten: pipeline.bytesWritten };
  }
  const result = await runner.run(run(), signal);
  if (file?.sync && !ends.sink) await syncDescriptor(file.fd);
  return result;
}
