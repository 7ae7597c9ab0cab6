import { unreadableError } from '../../pipeline/faults.js';
import { codeOf } from '../../errors.js';
import { runFileJob } from '../../fs/file-job.js';
import { trustedSize } from '../../fs/stats.js';
import { MAGIC_SIZE, parseHeader } from '../../format/header.js';
import { MIN_WINDOW_LOG, windowLogFor } from '../../options/common.js';
import {
  decompressSettings,
  FILE_LIMITS,
  limitingWindow,
  type DecompressSettings,
} from '../../options/decompress.js';
import { STDIO, workersOf, type Command } from '../arguments/command.js';
import { peek } from '../inputs/source.js';
import { interruption } from '../process/signals.js';
import type { Report } from '../reporting/report.js';
import { loadReference, type Codec } from './codec.js';

const GZIP = /^1f8b/;
/** xz, lzma and lz4: zstd may decode these, so copying them would pass for having done so. */
const UNSUPPORTED = /^(fd377a58|5d0000|04224d18)/;

function isPlain(head: Buffer): boolean {
  if (head.length < MAGIC_SIZE) return head.length > 0;
  if (parseHeader(head, 0, false) !== 'foreign') return false;
  const isLegacy = codeOf(unreadableError(head, 0)) === 'ZSTD_LEGACY';
  return !isLegacy && !UNSUPPORTED.test(head.toString('hex', 0, MAGIC_SIZE));
}

/** The library's settings for the flags that bear on decoding. */
export async function unpackSettings(command: Command): Promise<DecompressSettings> {
  const memory = command.memory ? Math.max(command.memory, 2 ** MIN_WINDOW_LOG) : undefined;
  const options = {
    workers: workersOf(command),
    verifyChecksum: command.checksum,
    legacy: command.legacy,
    maxWindowLog: memory && windowLogFor(memory - 1),
    ...(await loadReference(command)),
  };
  const settings = decompressSettings(options, FILE_LIMITS);
  return memory ? limitingWindow(settings, memory) : settings;
}

/** Decodes whatever each source turns out to be. */
export async function createUnpacker(command: Command, report: Report): Promise<Codec> {
  const { force, output, mode, range } = command;
  const settings = await unpackSettings(command);
  if (command.salvage) return (await import('./salvage.js')).salvageCodec(settings, report);

  const decode: Codec = async (unread, sink, onProgress) => {
    const source = await peek(unread, MAGIC_SIZE);
    const { head } = source;
    if (GZIP.test(head.toString('hex', 0, MAGIC_SIZE))) {
      return (await import('./gzip.js')).gunzip(source, sink, onProgress);
    }
    const toStdout = (output ?? source.path) === STDIO;
    const passThrough = mode !== 'test' && (command.passThrough ?? (force && toStdout));
    if (passThrough && isPlain(head))
      return runFileJob({ kind: 'copy' }, source, sink, interruption);

    const size = source.isFile ? trustedSize(source.stats) : undefined;
    const task = { kind: 'decompress', settings: { ...settings, onProgress }, size } as const;
    return runFileJob(task, source, sink, interruption);
  };
  return range ? (await import('./range.js')).rangeCodec(range, settings, decode, report) : decode;
}
