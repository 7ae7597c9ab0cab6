// Opens and reads the inputs: files, pipes, devices and terminals.
import fs, { type Stats } from 'node:fs';
import { codeOf } from '../../errors.js';
import { readFrom, type FileSource } from '../../fs/file-job.js';
import { blocking } from '../../fs/calls.js';
import { openToRead } from '../../fs/opening.js';
import { namesWindowsDevice, nativePath } from '../../fs/paths.js';
import { STDIO } from '../arguments/command.js';
import { blame, CommandError } from '../process/failure.js';
import { interruption } from '../process/signals.js';
import { statOfStdio } from '../process/stdio.js';

const PIECE_SIZE = 256 * 1024;

/** A regular file that was opened by name, and so is read from its start, or anything else. */
type Kind = { isFile: true; stats: Stats } | { isFile: false; stats: Stats | undefined };

/** An open input. */
export type Source = Readonly<FileSource & Kind & { path: string; close(): void }>;

/** What messages call a source. */
export function labelOf(path: string): string {
  return path === STDIO ? 'stdin' : path;
}

function sourceOf(path: string, fd: number): Source {
  const stats = fs.fstatSync(fd);
  return { path, fd, stats, isFile: stats.isFile(), close: () => fs.closeSync(fd) };
}

/** A regular file is never waited for long, so reading it here saves a hand-over to a thread. */
function readerOf({ fd, stats }: Source): (buffer: Buffer) => number | Promise<number> {
  return stats?.isFile() ? (buffer) => fs.readSync(fd, buffer) : readFrom({ fd }, interruption);
}

/** `devices` allows what zstd reads only with `-f`, such as a disk. `seen` is a recent status of `path`. */
export async function openSource(path: string, devices = true, seen?: Stats): Promise<Source> {
  try {
    if (path === STDIO) return { path, fd: 0, stats: statOfStdio(0), isFile: false, close() {} };
    if (namesWindowsDevice(path))
      return sourceOf(path, await openToRead(path, undefined, blocking));
    const stats = seen?.isFile() ? seen : fs.statSync(nativePath(path));
    if (stats.isDirectory()) {
      throw new CommandError(`${path} is a directory, and is ignored. Pass -r to take its files`);
    }
    if (!devices && !stats.isFile() && !stats.isFIFO()) {
      throw new CommandError(`${path} is not a regular file, and is ignored. Pass -f to read it`);
    }
    return sourceOf(path, await openToRead(path, stats, blocking));
  } catch (error) {
    if (codeOf(error) === 'ENOENT' && path !== path.trim()) {
      throw new CommandError(`'${path}': No such file. The blanks around a name are part of it`);
    }
    throw blame(labelOf(path), error);
  }
}

/** All of a source, in pieces that are the caller's to keep. */
export async function* piecesOf(source: Source): AsyncGenerator<Buffer, void> {
  if (source.head?.length) yield Buffer.from(source.head);
  const read = readerOf(source);
  const buffer = Buffer.allocUnsafe(PIECE_SIZE);
  for (let size; (size = await read(buffer)) > 0;) yield Buffer.from(buffer.subarray(0, size));
}

/** The whole of a file or a pipe, or its first `limit` bytes. */
export async function readWhole(path: string, limit = Infinity): Promise<Buffer> {
  const source = await openSource(path);
  try {
    const read = readerOf(source);
    // One byte over, so that the end is found without growing.
    let buffer = Buffer.allocUnsafeSlow(Math.min((source.stats?.size ?? 0) + 1, limit));
    let filled = 0;
    for (let size = 1; size > 0 && filled < limit; filled += size) {
      if (filled === buffer.length) {
        buffer = Buffer.concat([buffer], Math.min(2 * filled + PIECE_SIZE, limit));
      }
      size = await read(buffer.subarray(filled, filled + 2 ** 30));
    }
    return buffer.subarray(0, filled);
  } catch (error) {
    throw blame(labelOf(path), error);
  } finally {
    source.close();
  }
}

/** `source` with its first `size` bytes, if it has that many, read into `head`. */
export async function peek(source: Source, size: number): Promise<Source & { head: Buffer }> {
  const read = readerOf(source);
  const buffer = Buffer.alloc(size);
  let filled = 0;
  for (let more = 1; more > 0 && filled < size; filled += more) {
    more = await read(buffer.subarray(filled));
  }
  return { ...source, head: buffer.subarray(0, filled) };
}
