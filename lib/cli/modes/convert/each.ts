// Which source goes to which target, and what becomes of the source.
import fs, { type Stats } from 'node:fs';
import { isAbsolute, resolve, sep } from 'node:path';
import { cores } from '../../../engine/cores.js';
import { MiB } from '../../../engine/memory/scratch.js';
import { anchored } from '../../../fs/paths.js';
import type { Place } from '../../../fs/target/place.js';
import { concurrencyOf } from '../../../options/common.js';
import { STDIO, workersOf, type Command } from '../../arguments/command.js';
import { TINY_FILE, type Codec, type Converter } from '../../formats/codec.js';
import { statOf } from '../../inputs/status.js';
import { labelOf, openSource, type Source } from '../../inputs/source.js';
import { Mirror } from '../../outputs/mirror.js';
import { targetName } from '../../outputs/names.js';
import { removeSource } from '../../outputs/removal.js';
import { claimTarget, writeTarget } from '../../outputs/target.js';
import { blame, CommandError, Exit } from '../../process/failure.js';
import { interruption } from '../../process/signals.js';
import { mostLanes, runInLanes, type Task } from './lanes.js';
import { irreplaceable, isSparse, type Run } from './run.js';

/** Threads need a long queue of tiny files to stay awake. */
const LANES_PER_CORE = 32;

/** The more memory a file may need, the fewer share the cores with it. A large one fills them itself. */
function widthOf(stats: Stats | undefined, queuesDeeply: boolean): number {
  if (!stats?.isFile() || stats.size > 4 * MiB) return Infinity;
  return queuesDeeply && stats.size <= TINY_FILE ? 1 : LANES_PER_CORE / 4;
}

/** Gives the function that spells a path in one way, so that two can be compared. */
function pathKeys(): (path: string) => string {
  // Any name will do for a working directory that cannot be reached.
  const here = isAbsolute(anchored('.')) ? resolve() : '/unreachable';
  const prefix = here.endsWith(sep) ? here : here + sep;
  const isPlain = (path: string) => sep === '/' && !/^[./]|\/[./]/.test(path);
  return (path) => (isPlain(path) ? prefix + path : resolve(here, path));
}

/** What is known of a source before its turn. */
interface Plan {
  path: string;
  key: string;
  stats: Stats | undefined;
  /** Or why it has none, which is reported in its turn. */
  target: { name: string; key: string } | { error: unknown };
}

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
  /** By the key of its target, each source that is done. */
  const written = new Map<string, Pick<Plan, 'path' | 'key'>>();
  let stdoutFailed = false;
  const { mirrorFolder, output, remove = false } = command;
  const mirror =
    mirrorFolder && output === undefined ? new Mirror(mirrorFolder, remove) : undefined;
  const keyOf = pathKeys();
  const threads = concurrencyOf({ workers: workersOf(command) });
  // A tiny archive may hold much, and a long queue would take the cores that -T leaves free.
  const queuesDeeply =
    command.mode === 'compress' && command.format === 'zstd' && threads >= cores();

  function planFor(path: string): Plan {
    const [key, stats] = [keyOf(path), path === STDIO ? undefined : statOf(path)];
    try {
      const name = targetName(command, path);
      return { path, key, stats, target: { name, key: keyOf(name) } };
    } catch (error) {
      return { path, key, stats, target: { error } };
    }
  }

  async function placeFor({ path, key, target }: Plan, { stats }: Source): Promise<Place> {
    if (testing) return { path: STDIO, isDirect: true, overwrite: false };
    if ('error' in target) throw target.error;
    const { name } = target;
    const earlier = written.get(target.key);
    if (earlier && earlier.key !== key) {
      throw new CommandError(`${path} is ignored: ${name} has just been made from ${earlier.path}`);
    }
    if (path !== STDIO) await mirror?.prepare(path);
    return claimTarget(name, [stats, irreplaceable(run)], command.force, report);
  }

  async function convertOne(plan: Plan): Promise<void> {
    const { path, key, stats } = plan;
    if (interruption.aborted || stdoutFailed) return;
    let source: Source | undefined;
    try {
      const opened = (source = await openSource(path, command.force ?? false, stats));
      const target = await placeFor(plan, source);
      const result = await tally.watching(path, (watch) => converter(opened, target, watch));
      if (!target.isDirect && 'key' in plan.target) written.set(plan.target.key, { path, key });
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

  function* tasks(): Generator<Task> {
    const inOrder = (command.output === STDIO && !testing) || command.cluster.url !== undefined;
    for (const path of inputs) {
      if (interruption.aborted) return;
      const plan = planFor(path);
      yield {
        width: inOrder ? Infinity : widthOf(plan.stats, queuesDeeply),
        paths: 'key' in plan.target ? [plan.key, plan.target.key] : [plan.key],
        run: () => convertOne(plan),
      };
    }
  }

  const inTurn = command.singleThread || command.threads === 1 || inputs.length === 1;
  await runInLanes(tasks(), inTurn ? 1 : Math.min(LANES_PER_CORE * threads, mostLanes()));
}
