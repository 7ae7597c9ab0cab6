// -z, -d and -t: which source goes to which target, and what becomes of the source.
import fs, { type Stats } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { MiB } from '../../../engine/scratch.js';
import type { FileResult } from '../../../files/file-job.js';
import { accessOf, commonAccess } from '../../../files/metadata.js';
import { anchored } from '../../../files/paths.js';
import type { Place } from '../../../files/place.js';
import { concurrencyOf } from '../../../options/common.js';
import { STDIO, workersOf, type Command } from '../../arguments/command.js';
import type { Codec, Converter } from '../../formats/codec.js';
import { createPacker } from '../../formats/pack.js';
import { createUnpacker } from '../../formats/unpack.js';
import { statOf } from '../../inputs/find.js';
import { labelOf, openSource, type Source } from '../../inputs/source.js';
import { Mirror } from '../../outputs/mirror.js';
import { looksCompressed, targetName } from '../../outputs/names.js';
import { removeSource } from '../../outputs/removal.js';
import { claimTarget, isWriteFailure, refuseTerminals, writeTarget } from '../../outputs/target.js';
import { blame, CommandError, Exit, UsageError } from '../../process/failure.js';
import { interruption } from '../../process/signals.js';
import type { Report } from '../../reporting/report.js';
import { runInLanes, type Task } from './lanes.js';
import { Tally } from './tally.js';

/** Files over this are taken one at a time, which bounds memory. */
const SMALL_FILE = 4 * MiB;
/** More than one, because a small file spends most of its time being opened and named. */
const LANES_PER_CORE = 4;

interface Run {
  command: Command;
  report: Report;
  tally: Tally;
  /** Of the file for `-D` or `--patch-from`. */
  reference: Stats | undefined;
}

const isSparse = ({ mode, sparse }: Command) => mode === 'decompress' && sparse !== false;

/** What no target may replace, since no archive could be read then. A patch may replace its base. */
function irreplaceable({ command, reference }: Run): Stats | undefined {
  return command.patchFrom && command.mode !== 'compress' ? undefined : reference;
}

function localConverter(command: Command, codec: Codec): Converter {
  if (command.mode === 'test') return (source, _, watch) => codec(source, undefined, watch);
  return (source, target, watch) => {
    const like = source.isFile ? fs.fstatSync(source.fd, { bigint: true }) : undefined;
    const options = { like, sparse: isSparse(command), sync: command.remove };
    return writeTarget(target, options, (sink) => codec(source, sink, watch));
  };
}

/** Each source to a target of its own, or all to standard output. */
async function convertEach(run: Run, inputs: readonly string[], converter: Converter) {
  const { command, report, tally } = run;
  const testing = command.mode === 'test';
  /** The source of each target written so far. */
  const written = new Map<string, string>();
  let stdoutFailed = false;
  const { mirrorFolder, output, remove = false } = command;
  const mirror =
    mirrorFolder && output === undefined ? new Mirror(mirrorFolder, remove) : undefined;
  // Only to compare names by, so any will do for a working directory that cannot be reached.
  const here = isAbsolute(anchored('.')) ? anchored('.') : '/unreachable';
  const absolute = (path: string) => resolve(here, path);

  async function targetFor({ path, stats }: Source): Promise<Place> {
    if (testing) return { path: STDIO, isDirect: true, overwrite: false };
    const name = targetName(command, path);
    const earlier = written.get(absolute(name));
    if (earlier !== undefined && absolute(earlier) !== absolute(path)) {
      throw new CommandError(`${path} is ignored: ${name} has just been made from ${earlier}`);
    }
    if (path !== STDIO) await mirror?.prepare(path);
    return claimTarget(name, [stats, irreplaceable(run)], command.force, report);
  }

  async function convertOne(path: string): Promise<void> {
    if (interruption.aborted || stdoutFailed) return;
    let source: Source | undefined;
    try {
      const opened = (source = await openSource(path, command.force ?? false));
      const target = await targetFor(source);
      const result = await tally.watching(path, (watch) => converter(opened, target, watch));
      if (!target.isDirect) written.set(absolute(target.path), path);
      if (remove) removeSource(source, target, run.reference, report);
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
      return [absolute(path), absolute(targetName(command, path))];
    } catch {
      return [absolute(path)]; // it has no target, which is reported in its turn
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
  const target = await claimTarget(output, [...sources, irreplaceable(run)], command.force, report);
  if (!target.isDirect && !command.force) {
    const loss = `All the inputs would be joined in ${output}, and their names lost`;
    if (!(await report.confirm(`${loss}. Proceed?`))) {
      throw new CommandError(`${loss}. Pass -f if that is what you want`);
    }
  }
  if (command.remove) report.warn('--rm is ignored when several inputs go to one output');

  const results: [string, FileResult][] = [];
  const limits = sources.flatMap((stats) => (stats?.isFile() ? [accessOf(stats)] : []));
  const access = limits.length > 0 ? limits.reduce(commonAccess) : undefined;
  await writeTarget(target, { source: access, sparse: isSparse(command) }, async (sink) => {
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
    if (!target.isDirect && (spoiled || results.length === 0)) {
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
    const converter = await (await import('../cluster.js')).clusterConverter(command);
    work = (run) => convertEach(run, inputs, converter);
  } else {
    const codec = await (mode === 'compress' ? createPacker : createUnpacker)(command, report);
    work = joined
      ? (run) => concatenate(run, inputs, output, codec)
      : (run) => convertEach(run, inputs, localConverter(command, codec));
  }
  const tally = new Tally(command, inputs, report, isFilter);
  const referencePath = command.dictionary ?? command.patchFrom;
  const reference = referencePath === undefined ? undefined : statOf(referencePath);
  await work({ command, report, tally, reference }).finally(() => tally.close());
}
