import fs, { type PathLike, type Stats } from 'node:fs';
import { PassThrough, type Writable } from 'node:stream';
import { admit } from '../engine/loop/admission.js';
import { unlessAborted } from '../engine/loop/abort.js';
import type { Runner } from '../engine/loop/runner.js';
import { privateCopy } from '../engine/memory/results.js';
import { MiB } from '../engine/memory/scratch.js';
import { releasePrefix } from '../engine/recipe.js';
import { throwIfAborted, wrongType, wrongValue } from '../errors.js';
import { ignore, offLoop } from '../fs/calls.js';
import { anchored, isPath, namingAs, nativePath, pathString } from '../fs/paths.js';
import { AtomicFile } from '../fs/target/atomic-file.js';
import { findPlace } from '../fs/target/place.js';
import { isObject } from '../options/rules.js';
import { demandOf } from '../pipeline/compress-plan.js';
import type { FolderResult } from './entry.js';
import type { NamedFolder } from './folder/crew.js';
import { ownFiles, type OwnFile } from './packing/own-files.js';
import {
  packSettings,
  runPackJob,
  type PackOptions,
  type PackSettings,
} from './packing/pack-job.js';

/** A folder's size is not known until it has been walked, so it waits its turn as this much would. */
const PRESUMED_SIZE = 64 * MiB;

async function statusOf({ path, given }: NamedFolder): Promise<Stats> {
  const stats = await offLoop('stat', nativePath(path)).catch((error: unknown) => {
    throw namingAs(error, path, given);
  });
  if (!stats.isDirectory()) throw wrongValue('folder', 'the path of a directory', given);
  return stats;
}

async function packToFile(
  folder: NamedFolder,
  given: string,
  settings: PackSettings,
  overwrite?: boolean,
) {
  const { signal } = settings;
  const target = anchored(given);
  try {
    const source = await statusOf(folder);
    const place = await findPlace(target, overwrite);
    const write = async (runner?: Runner) => {
      const file = await AtomicFile.at(place, { source, signal });
      try {
        const own = await ownFiles(file.fd, place.old && place.path);
        const sink = { fd: file.fd, sync: !place.isDirect };
        const result = await runPackJob(folder, sink, own, settings, runner);
        await file.commit({ sync: 'name' });
        return result;
      } finally {
        await file.discard();
      }
    };
    const demand = { ...demandOf(settings, PRESUMED_SIZE), isGuess: true };
    // A pipe may stay open for ever, so it must not hold a place in the queue.
    return await (place.isDirect ? write() : admit(demand, signal, write));
  } catch (error) {
    throw namingAs(error, target, given);
  }
}

/** The file that a stream of node:fs, or standard output, writes to. */
async function filesOf(target: Writable): Promise<OwnFile[]> {
  if (target instanceof fs.WriteStream && target.pending && !target.destroyed) {
    await new Promise<void>((resolve) => target.once('ready', resolve).once('close', resolve));
  }
  const { fd } = target as { fd?: unknown };
  return typeof fd === 'number' ? ownFiles(fd, undefined) : [];
}

async function packToStream(folder: NamedFolder, target: Writable, settings: PackSettings) {
  const { signal } = settings;
  const bridge = new PassThrough();
  const piped = process.getBuiltinModule('node:stream/promises').pipeline(bridge, target);
  const write = (bytes: Buffer) =>
    new Promise<void>((resolve) => bridge.write(privateCopy(bytes), (error) => error || resolve()));
  const failure = new AbortController();
  piped.catch((error: unknown) => failure.abort(error));
  const stop = signal ? AbortSignal.any([signal, failure.signal]) : failure.signal;
  try {
    const [, own] = await unlessAborted(Promise.all([statusOf(folder), filesOf(target)]), stop);
    const result = await runPackJob(folder, write, own, { ...settings, signal: stop });
    bridge.end();
    await unlessAborted(piped, signal);
    return result;
  } catch (error) {
    const cause: unknown = failure.signal.aborted ? failure.signal.reason : error;
    // Not ended, so that no reader takes a part for the whole.
    for (const stream of [bridge, target])
      stream.destroy(cause instanceof Error ? cause : undefined);
    await unlessAborted(piped, signal).catch(ignore);
    throw cause;
  }
}

/**
 * Stores what is in `folder` as a .tar.zst, sorted, by paths relative to it. A file target appears
 * whole or not at all, and is on the disk when this resolves. A stream is ended, or else destroyed.
 *
 * @example await pack('build', 'build.tar.zst', { filter: (path) => !path.endsWith('.map') });
 */
export async function pack(
  folder: PathLike,
  target: PathLike | Writable,
  options?: PackOptions,
): Promise<FolderResult> {
  const given = pathString(folder, 'folder');
  const isStream = isObject(target) && 'write' in target && 'on' in target;
  if (!isStream && !isPath(target)) throw wrongType('target', 'a path or a Writable', target);
  const settings = packSettings(options);
  try {
    throwIfAborted(settings.signal);
    const named = { path: anchored(given), given };
    return await (isPath(target)
      ? packToFile(named, pathString(target, 'target'), settings, options?.overwrite)
      : packToStream(named, target, settings));
  } finally {
    releasePrefix(settings);
  }
}
