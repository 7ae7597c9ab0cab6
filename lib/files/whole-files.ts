import type { PathLike } from 'node:fs';
import fs from 'node:fs/promises';
import { admit } from '../engine/admission.js';
import { DECODE_COST_PER_BYTE } from '../engine/cost.js';
import { releasePrefix } from '../engine/recipe.js';
import { throwIfAborted, wrongValue, ZstdError } from '../errors.js';
import type { Settings } from '../options/common.js';
import {
  ADAPTIVE_COMPRESS_RULES,
  compressSettings,
  costPerByte,
  type AdaptiveCompressOptions,
} from '../options/compress.js';
import {
  DECOMPRESS_RULES,
  decompressSettings,
  FILE_LIMITS,
  type DecompressOptions,
} from '../options/decompress.js';
import { boolean, rules } from '../options/rules.js';
import { AtomicFile } from './atomic-file.js';
import { runFileJob, type FileResult, type Task } from './file-job.js';
import { closeSource } from './handles.js';
import { nativePath, pathString } from './paths.js';
import { isSameFile, modeFrom, trustedSize } from './stats.js';

interface TargetOptions {
  /** Replace an existing target, once the new one is whole. Otherwise it is refused with EEXIST. */
  overwrite?: boolean;
}

export interface CompressFileOptions extends AdaptiveCompressOptions, TargetOptions {}
export interface DecompressFileOptions extends DecompressOptions, TargetOptions {}

const COMPRESS_FILE_RULES = rules(ADAPTIVE_COMPRESS_RULES, { overwrite: boolean });
const DECOMPRESS_FILE_RULES = rules(DECOMPRESS_RULES, { overwrite: boolean });

interface Job<P extends object> {
  settings: Settings<P>;
  costPerByte: number;
  overwrite: boolean | undefined;
  task(size: number | undefined): Task;
}

async function codeFile<P extends object>(from: unknown, to: unknown, job: Job<P>) {
  const [source, target] = [pathString(from, 'source'), pathString(to, 'target')];
  const { signal } = job.settings;
  throwIfAborted(signal);
  const input = await fs.open(nativePath(source));
  let stats, output;
  try {
    stats = await input.stat();
    const existing = job.overwrite && (await fs.stat(nativePath(target)).catch(() => undefined));
    if (existing && existing.isFile() && isSameFile(existing, stats)) {
      throw wrongValue('target', 'another file than the source', target);
    }
    const mode = stats.isFile() ? modeFrom(stats) : undefined;
    output = await AtomicFile.create(target, { overwrite: job.overwrite, mode });

    const size = trustedSize(stats);
    const sink = { fd: output.handle.fd };
    const run = () => runFileJob(job.task(size), { fd: input.fd }, sink, signal);
    // A pipe may stay open for ever, so it must not hold a place in the queue.
    const result = await (size === undefined ? run() : admit(size * job.costPerByte, signal, run));
    throwIfAborted(signal);
    await output.commit({ sync: true });
    return result;
  } finally {
    await output?.discard();
    await closeSource(input, stats);
  }
}

/** Compresses a file on all cores in constant memory. The target appears whole or not at all. */
export async function compressFile(
  source: PathLike,
  target: PathLike,
  options?: CompressFileOptions,
): Promise<FileResult> {
  const settings = compressSettings(options, COMPRESS_FILE_RULES);
  try {
    return await codeFile(source, target, {
      settings,
      costPerByte: costPerByte(settings, settings.level),
      overwrite: options?.overwrite,
      task: (size) => ({ kind: 'compress', settings, size: settings.pledgedSize ?? size }),
    });
  } catch (cause) {
    const mismatch = cause instanceof ZstdError && cause.code === 'ZSTD_SIZE_MISMATCH';
    if (!mismatch || settings.pledgedSize !== undefined) throw cause;
    const message = `'${String(source)}' changed size while it was read. Try again, or use a stream.`;
    throw new ZstdError('ZSTD_SIZE_MISMATCH', message, { cause });
  } finally {
    releasePrefix(settings);
  }
}

/** Decompresses a file in constant memory. The target appears whole or not at all. */
export async function decompressFile(
  source: PathLike,
  target: PathLike,
  options?: DecompressFileOptions,
): Promise<FileResult> {
  const settings = decompressSettings(options, FILE_LIMITS, DECOMPRESS_FILE_RULES);
  try {
    return await codeFile(source, target, {
      settings,
      costPerByte: 4 * DECODE_COST_PER_BYTE,
      overwrite: options?.overwrite,
      task: (size) => ({ kind: 'decompress', settings, size }),
    });
  } finally {
    releasePrefix(settings);
  }
}
