// -z, -d and -t: which source goes to which target, and what becomes of the source.
import fs from 'node:fs';
import { resolve } from 'node:path';
import { MiB } from '../engine/scratch.js';
import { nativePath } from '../files/paths.js';
import type { FileResult } from '../files/file-job.js';
import { isSameFile } from '../files/stats.js';
import { concurrencyOf } from '../options/common.js';
import type { Codec, Watcher } from './codec.js';
import { STDIO, workersOf, type Command } from './command.js';
import { blame, CommandError, Exit, explain, UsageError } from './failure.js';
import { statOf } from './inputs.js';
import { runInLanes, type Task } from './lanes.js';
import { lazy } from './lazy.js';
import { looksCompressed, mirrorFolders, targetName } from './names.js';
import type { Report } from './report.js';
import { interruption } from './signals.js';
import { labelOf, openSource, type Source } from './source.js';
import { Tally } from './tally.js';
import {
  claimTarget,
  isWriteFailure,
  refuseTerminals,
  syncName,
  writeTarget,
  type Target,
} from './target.js';

/** Files over this are taken one at a time, which bounds memory. */
const SMALL_FILE = 4 * MiB;
/** More than one, because a small file spends most of its time being opened and named. */
const LANES_PER_CORE = 4;

/** Makes a target of a source. If the source is to be removed, the target's content is synced. */
export type Converter = (source: Source, target: Target, watch: Watcher) => Promise<FileResult>;

interface Run {
  command: Command;
  report: Report;
  tally: Tally;
}

const isSparse = ({ mode, sparse }: Command) => mode === 'decompress' && sparse !== false;

/** Of the file for `-D` or `--patch-from`, without which no target could be read. */
function referenceStats({ dictionary, patchFrom, mode }: Command) {
  const path = dictionary ?? (mode === 'compress' ? patchFrom : undefined);
  return path === undefined ? undefined : statOf(path);
}

function localConverter(command: Command, codec: Codec): Converter {
  if (command.mode === 'test') return (source, _, watch) => codec(source, undefined, watch);
  return (source, target, watch) => {
    const like = source.isFile ? source.stats : undefined;
    const options = { like, sparse: isSparse(command), sync: command.remove };
    return writeTarget(target, options, (sink) => codec(source, sink, watch));
  };
}

async function removeSource({ path, stats, isFile }: Source, target: Target, report: Report) {
  if (!isFile || target.path === STDIO) return;
  if (!target.isFile) return report.warn(`${path} is kept, since ${target.path} is not a file`);
  await syncName(target.path);
  const now = statOf(path);
  if (!isSameFile(now, stats) || now?.size !== stats.size || now.mtimeMs !== stats.mtimeMs) {
    throw new CommandError(`${path} changed while it was read, and is kept`);
  }
  try {
    fs.unlinkSync(nativePath(path));
  } catch (error) {
    throw new CommandError(`${path} could not be removed: ${explain(error)}`);
  }
}

/** Each source to a target of its own, or all to standard output. */
async function convertEach(run: Run, inputs: readonly string[], converter: Converter) {
  const { command, report, tally } = run;
  const testing = command.mode === 'test';
  /** The source of each target written so far. */
  const written = new Map<string, string>();
  let stdoutFailed = false;

  async function targetFor({ path, stats }: Source): Promise<Target> {
    if (testing) return { path: STDIO, isFile: false, overwrite: false };
    const name = targetName(command, path);
    const earlier = written.get(resolve(name));
    if (earlier !== undefined && resolve(earlier) !== resolve(path)) {
      throw new CommandError(`${path} is ignored: ${name} has just been made from ${earlier}`);
    }
    if (command.mirrorFolder && command.output === undefined && path !== STDIO) {
      mirrorFolders(command.mirrorFolder, path);
    }
    return claimTarget(name, [stats, referenceStats(command)], command.force, report);
  }

  async function convertOne(path: string): Promise<void> {
    if (interruption.aborted || stdoutFailed) return;
    let source: Source | undefined;
    try {
      const opened = (source = await openSource(path, command.force ?? false));
      const target = await targetFor(source);
      const result = await tally.watching(path, (watch) => converter(opened, target, watch));
      if (target.isFile) written.set(resolve(target.path), path);
      if (command.remove) await removeSource(source, target, report);
      tally.add(path, target.path, result);
    } catch (error) {
      const failure = blame(labelOf(path), error);
      stdoutFailed = failure.exitCode === Exit.Write && command.output === STDIO;
      report.fail(failure);
    } finally {
      source?.close();
    }
  }

  function pathsOf(path: string): string[] {
    try {
      return [resolve(path), resolve(targetName(command, path))];
    } catch {
      return [resolve(path)]; // it has no target, which is reported in its turn
    }
  }

  function* tasks(): Generator<Task> {
    const inOrder = (command.output === STDIO && !testing) || command.cluster.url !== undefined;
    for (const path of inputs) {
      if (interruption.aborted) return;
      const stats = inOrder || path === STDIO ? undefined : statOf(path);
      const alone = !stats?.isFile() || stats.size > SMALL_FILE;
      yield { alone, paths: pathsOf(path), run: () => convertOne(path) };
    }
  }

  const cores = concurrencyOf({ workers: workersOf(command) });
  const oneThread = command.singleThread || command.threads === 1;
  await runInLanes(tasks(), oneThread ? 1 : LANES_PER_CORE * cores);
}

/** Several sources into one file. One that cannot be opened is left out; one that fails spoils it. */
async function concatenate(run: Run, inputs: readonly string[], output: string, codec: Codec) {
  const { command, report, tally } = run;
  const sources = inputs.map((path) => (path === STDIO ? fs.fstatSync(0) : statOf(path)));
  const target = await claimTarget(
    output,
    [...sources, referenceStats(command)],
    command.force,
    report,
  );
  if (target.isFile && !command.force) {
    const loss = `All the inputs would be joined in ${output}, and their names lost`;
    if (!(await report.confirm(`${loss}. Proceed?`))) {
      throw new CommandError(`${loss}. Pass -f if that is what you want`);
    }
  }
  if (command.remove) report.warn('--rm is ignored when several inputs go to one output');

  const results: [string, FileResult][] = [];
  await writeTarget(target, { sparse: isSparse(command) }, async (sink) => {
    let spoiled = false;
    for (const path of inputs) {
      let source: Source | undefined;
      try {
        const opened = (source = await openSource(path, command.force ?? false));
        results.push([path, await tally.watching(path, (watch) => codec(opened, sink, watch))]);
      } catch (error) {
        if (isWriteFailure(error) || interruption.aborted) throw error;
        report.fail(blame(labelOf(path), error));
        spoiled ||= source !== undefined;
      } finally {
        source?.close();
      }
    }
    if (target.isFile && (spoiled || results.length === 0)) {
      throw new CommandError(`${output} is not written`);
    }
  });
  for (const [path, result] of results) tally.add(path, output, result);
}

/** Compresses, decompresses or tests `files`, or standard input if there are none. */
export async function convert(command: Command, files: string[], report: Report): Promise<void> {
  const { mode, output } = command;
  let inputs = files.length > 0 ? files : [STDIO];
  const readsStdin = inputs.includes(STDIO);
  const isFilter = mode !== 'test' && (output === undefined ? readsStdin : output === STDIO);
  refuseTerminals(command, readsStdin, isFilter);
  if (command.patchFrom && inputs.length > 1) throw new UsageError('--patch-from takes one file');
  const joined = inputs.length > 1 && mode !== 'test' && output !== undefined && output !== STDIO;

  if (command.excludeCompressed && mode === 'compress') {
    for (const path of inputs.filter(looksCompressed))
      report.say(3, `${path} is compressed already`);
    inputs = inputs.filter((path) => !looksCompressed(path));
  }

  let work: (run: Run) => Promise<void>;
  if (command.cluster.url) {
    if (joined || isFilter) throw new UsageError('--cluster compresses one file to one file');
    const converter = await lazy.cluster().clusterConverter(command);
    work = (run) => convertEach(run, inputs, converter);
  } else {
    const codec = await (mode === 'compress'
      ? lazy.compressor().createCompressor(command, report)
      : lazy.decompressor().createDecompressor(command, report));
    work = joined
      ? (run) => concatenate(run, inputs, output, codec)
      : (run) => convertEach(run, inputs, localConverter(command, codec));
  }
  const tally = new Tally(command, inputs, report, isFilter);
  await work({ command, report, tally }).finally(() => tally.close());
}
