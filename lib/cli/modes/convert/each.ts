// Which source goes to which target, and what becomes of the source.
import fs from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { MiB } from '../../../engine/scratch.js';
import { anchored } from '../../../files/paths.js';
import type { Place } from '../../../files/place.js';
import { concurrencyOf } from '../../../options/common.js';
import { STDIO, workersOf, type Command } from '../../arguments/command.js';
import type { Codec, Converter } from '../../formats/codec.js';
import { statOf } from '../../inputs/find.js';
import { labelOf, openSource, type Source } from '../../inputs/source.js';
import { Mirror } from '../../outputs/mirror.js';
import { targetName } from '../../outputs/names.js';
import { removeSource } from '../../outputs/removal.js';
import { claimTarget, writeTarget } from '../../outputs/target.js';
import { blame, CommandError, Exit } from '../../process/failure.js';
import { interruption } from '../../process/signals.js';
import { runInLanes, type Task } from './lanes.js';
import { irreplaceable, isSparse, type Run } from './run.js';

/** Files over this are taken one at a time, which bounds memory. */
const SMALL_FILE = 4 * MiB;
/** More than one, because a small file spends most of its time being opened and named. */
const LANES_PER_CORE = 4;

/** Makes each target in this process, as opposed to on a cluster. */
export function localConverter(command: Command, codec: Codec): Converter {
  if (command.mode === 'test') return (source, _, watch) => codec(source, undefined, watch);
  return (source, target, watch) => {
    const like = source.isFile ? fs.fstatSync(source.fd, { bigint: true }) : undefined;
    const options = { like, sparse: isSparse(command), sync: command.remove };
    return writeTarget(target, options, (sink) => codec(source, sink, watch));
  };
}

/** Each source to a target of its own, or all to standard output. */
export async function convertEach(run: Run, inputs: readonly string[], converter: Converter) {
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
