// Where output goes, and the rules that keep existing files from harm.
import fs, { type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../errors.js';
import { AtomicFile } from '../files/atomic-file.js';
import type { FileSink } from '../files/file-job.js';
import { namesDescriptor, nativePath } from '../files/paths.js';
import { isSameFile } from '../files/stats.js';
import { STDIO, type Command } from './command.js';
import { blame, CommandError, Exit, UsageError } from './failure.js';
import { statOf } from './inputs.js';
import { lazy } from './lazy.js';
import type { Report } from './report.js';
import { endOnClosedPipe, guarded, interruption } from './signals.js';

/** A target that has been checked, and may be written. */
export interface Target {
  readonly path: string;
  /** A regular file, as opposed to standard output, a device or a pipe. */
  readonly isFile: boolean;
  readonly overwrite: boolean;
}

/** How to write a target that is a file. */
export interface WriteOptions {
  /** The source whose times, mode and owner it takes. */
  like?: Stats;
  sparse?: boolean;
  sync?: boolean;
}

/** What messages call a target. */
export function targetLabel(path: string): string {
  return path === STDIO ? 'stdout' : path;
}

/** Refuses a target that is one of `sources`, or that exists and may not be replaced. */
export async function claimTarget(
  path: string,
  sources: readonly (Stats | undefined)[],
  force: boolean | undefined,
  report: Report,
): Promise<Target> {
  const entry = path === STDIO ? fs.fstatSync(1) : statOf(path, fs.lstatSync);
  const old = entry?.isSymbolicLink() ? (statOf(path) ?? entry) : entry;
  if (!old) return { path, isFile: true, overwrite: false };
  if (old.isFile() && sources.some((source) => isSameFile(old, source))) {
    throw new CommandError(`${targetLabel(path)} is also an input. Choose another output`);
  }
  if (old.isDirectory()) throw new CommandError(`${path} is a directory. Choose another output`);
  const isFile = path !== STDIO && !namesDescriptor(path) && (old.isFile() || old.isSymbolicLink());
  const holdsData = isFile || (path !== STDIO && old.isBlockDevice());
  if (holdsData && !force && !(await report.confirm(`${path} already exists; overwrite?`))) {
    throw new CommandError(`${path} already exists; not overwritten. Pass -f to replace it`);
  }
  return { path, isFile, overwrite: true };
}

/** Without `-f`, input is not awaited from a terminal, nor is binary output sent to one. */
export function refuseTerminals(
  command: Command,
  readsStdin: boolean,
  writesStdout: boolean,
): void {
  if (command.force) return;
  const isTerminal = (fd: number) => fs.fstatSync(fd).isCharacterDevice() && lazy.tty().isatty(fd);
  if (readsStdin && isTerminal(0)) {
    throw new UsageError('stdin is a terminal. Name a file, or pass -f to type the input');
  }
  if (writesStdout && command.mode !== 'decompress' && isTerminal(1)) {
    throw new CommandError('Compressed data is not written to a terminal. Redirect it, or pass -f');
  }
}

/** Gives the file `fd` the times, mode and owner in `like`, as far as the system allows. */
export function copyMetadata(fd: number, like: Stats): void {
  const steps = [
    () => fs.fchownSync(fd, -1, like.gid), // first, so that the mode never favours another group
    () => fs.fchmodSync(fd, like.mode & 0o777),
    // As text, because Node takes a negative number for the present.
    () => fs.futimesSync(fd, String(like.atimeMs / 1000), String(like.mtimeMs / 1000)),
    () => fs.fchownSync(fd, like.uid, -1),
  ];
  for (const step of steps) {
    try {
      step();
    } catch {
      // Only root may give a file away, and some file systems keep none of these.
    }
  }
}

/** Puts the name of a synced file on the disk too. */
export async function syncName(path: string): Promise<void> {
  // Windows cannot open a directory, nor can anyone one that they may only write to.
  const folder = await fs.promises.open(nativePath(dirname(path))).catch(() => undefined);
  try {
    await folder?.sync();
  } catch (error) {
    if (!['EINVAL', 'ENOTSUP', 'EPERM', 'EBADF'].includes(codeOf(error) ?? '')) throw error;
  } finally {
    await folder?.close();
  }
}

/** Whether a job failed on the side of its output. */
export function isWriteFailure(error: unknown): boolean {
  const { syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall !== undefined && syscall !== 'read';
}

/** Has `fill` write the content. A file appears only if that succeeds, and then whole. */
export function writeTarget<T>(
  { path, isFile, overwrite }: Target,
  { like, sparse, sync = false }: WriteOptions,
  fill: (sink: FileSink) => Promise<T>,
): Promise<T> {
  const failed = (error: unknown): never => {
    endOnClosedPipe(error);
    throw blame(targetLabel(path), error, codeOf(error) === 'EEXIST' ? Exit.Failure : Exit.Write);
  };
  const fillSink = (sink: FileSink) =>
    fill(sink).catch((error: unknown) => {
      if (isWriteFailure(error)) failed(error);
      throw error;
    });
  if (path === STDIO) return fillSink({ fd: 1 });

  async function writeFile(): Promise<T> {
    const options = { overwrite, fresh: true, mode: like ? 0o600 : 0o666 };
    const file = await AtomicFile.create(path, options).catch((error: unknown) => {
      throw blame(path, error);
    });
    try {
      const result = await fillSink({ fd: file.handle.fd, sparse: sparse && isFile });
      if (like && isFile) copyMetadata(file.handle.fd, like);
      interruption.throwIfAborted();
      await file.commit({ sync }).catch(failed);
      return result;
    } finally {
      await file.discard();
    }
  }
  return isFile ? guarded(writeFile) : writeFile();
}
