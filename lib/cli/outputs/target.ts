// Where output goes, and the rules that keep existing files from harm.
import fs, { type Stats } from 'node:fs';
import { codeOf } from '../../errors.js';
import { AtomicFile, type AtomicFileOptions } from '../../fs/target/atomic-file.js';
import type { FileSink } from '../../fs/file-job.js';
import { blocking } from '../../fs/calls.js';
import { descriptorToContinue } from '../../fs/opening.js';
import { descriptorNamed, namesWindowsDevice } from '../../fs/paths.js';
import type { Place } from '../../fs/target/place.js';
import { isSameFile } from '../../fs/stats.js';
import { STDIO, type Command } from '../arguments/command.js';
import { statOf } from '../inputs/status.js';
import { blame, CommandError, Exit, UsageError } from '../process/failure.js';
import { isTerminal, statOfStdio } from '../process/stdio.js';
import { stopOnClosedPipe, guarded, interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';

/** How to write a target that is a file. */
export interface WriteOptions extends Pick<AtomicFileOptions, 'like' | 'source'> {
  sparse?: boolean;
  sync?: boolean;
}

/** An open target. */
export interface TargetSink extends FileSink {
  /** Whether what has been written is thrown away if the job fails. */
  isAtomic: boolean;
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
): Promise<Place> {
  if (namesWindowsDevice(path)) return { path, isDirect: true, overwrite: true };
  const entry = path === STDIO ? statOfStdio(1) : statOf(path, fs.lstatSync);
  const old = entry?.isSymbolicLink() ? (statOf(path) ?? entry) : entry;
  if (!old) return { path, isDirect: path === STDIO, overwrite: false };
  if (old.isFile() && sources.some((source) => isSameFile(old, source))) {
    throw new CommandError(`${targetLabel(path)} is also an input. Choose another output`);
  }
  if (old.isDirectory()) throw new CommandError(`${path} is a directory. Choose another output`);
  if (path === STDIO) return { path, isDirect: true, overwrite: true, old };
  const isFile = descriptorNamed(path) === undefined && (old.isFile() || old.isSymbolicLink());
  const isEmptied = old.isFile() && old.size > 0 && descriptorToContinue(path, old) === undefined;
  const holdsData = isFile || isEmptied || old.isBlockDevice();
  if (holdsData && !force && !(await report.confirm(`${path} already exists; overwrite?`))) {
    throw new CommandError(`${path} already exists; not overwritten. Pass -f to replace it`);
  }
  // A link is replaced itself, so what it led to has no say in the new file.
  const isLink = isFile && entry?.isSymbolicLink();
  return { path, isDirect: !isFile, overwrite: true, old: isLink ? undefined : old };
}

/** Without `-f`, input is not awaited from a terminal, nor is binary output sent to one. */
export function refuseTerminals(
  command: Command,
  readsStdin: boolean,
  writesStdout: boolean,
): void {
  if (command.force) return;
  if (readsStdin && isTerminal(0)) {
    throw new UsageError('stdin is a terminal. Name a file, or pass -f to type the input');
  }
  if (writesStdout && command.mode !== 'decompress' && isTerminal(1)) {
    throw new CommandError('Compressed data is not written to a terminal. Redirect it, or pass -f');
  }
}

/** Whether a job failed on the side of its output. */
export function isWriteFailure(error: unknown): boolean {
  const { syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall !== undefined && syscall !== 'read';
}

/** Has `fill` write the content. A file appears only if that succeeds, and then whole. */
export function writeTarget<T>(
  place: Place,
  { like, source, sparse, sync = false }: WriteOptions,
  fill: (sink: TargetSink) => Promise<T>,
): Promise<T> {
  const { path, isDirect } = place;
  const failed = (error: unknown): never => {
    stopOnClosedPipe(error);
    throw blame(targetLabel(path), error, codeOf(error) === 'EEXIST' ? Exit.Failure : Exit.Write);
  };
  const fillSink = (sink: TargetSink) =>
    fill(sink).catch((error: unknown) => {
      if (isWriteFailure(error)) failed(error);
      throw error;
    });
  if (path === STDIO) return fillSink({ fd: 1, isAtomic: false });

  async function writeFile(): Promise<T> {
    const options = { like, source, signal: interruption, call: blocking };
    const file = await AtomicFile.at(place, options).catch((error: unknown) => {
      if (codeOf(error) !== 'EACCES' || isDirect || !place.overwrite) throw blame(path, error);
      throw new CommandError(
        `${path} cannot be replaced, since its directory is not writable. To write over it in place, redirect the output of -c`,
      );
    });
    try {
      const result = await fillSink({
        fd: file.fd,
        sparse: sparse && !isDirect,
        isAtomic: !isDirect,
      });
      await file.commit({ sync }).catch(failed);
      return result;
    } finally {
      await file.discard();
    }
  }
  return isDirect ? writeFile() : guarded(writeFile);
}
