import type { CompressParams } from '../../options/parameters.js';
import type { TrainOptions } from '../../training.js';

/** The name of standard input as a source, and of standard output as a target. */
export const STDIO = '-';

/** What a run does. */
export type Mode =
  | 'compress'
  | 'decompress'
  | 'test'
  | 'list'
  | 'benchmark'
  | 'train'
  | 'worker'
  | 'help'
  | 'version';

/** A command line, parsed. Whatever is optional was not asked for. */
export interface Command {
  mode: Mode;
  /** 0 is silent, 1 errors, 2 warnings and results, 3 and up details. */
  verbosity: number;
  progress?: boolean;
  /** About the command line itself. They wait here until the verbosity is known. */
  warnings: string[];

  files: string[];
  fileLists: string[];
  recursive?: boolean;
  output?: string;
  flatFolder?: string;
  mirrorFolder?: string;
  force?: boolean;
  remove?: boolean;
  sparse?: boolean;
  passThrough?: boolean;
  excludeCompressed?: boolean;
  format: 'zstd' | 'gzip';

  level: number;
  ultra?: boolean;
  encoder?: 'auto' | 'libzstd';
  /** 0 is all cores. */
  threads: number;
  singleThread?: boolean;
  blockSize?: number;
  adapt?: { min?: number; max?: number };
  long?: number | true;
  checksum: boolean;
  params: CompressParams;
  dictionary?: string;
  patchFrom?: string;
  memory?: number;
  streamSize?: number;
  showParameters?: boolean;
  seekable?: number | true;
  range?: { start: number; length: number };
  salvage?: boolean;
  tar?: boolean;
  member?: string;
  maxEntries?: number;
  legacy?: boolean;
  json?: boolean;

  training: TrainOptions;
  benchmark: { seconds: number; lastLevel?: number; separately?: boolean; decodeOnly?: boolean };
  cluster: { url?: string; root?: string; queue?: string; partSize?: number };
}

/** What no flags mean. */
export function defaultCommand(): Command {
  return {
    mode: 'compress',
    verbosity: 2,
    warnings: [],
    files: [],
    fileLists: [],
    format: 'zstd',
    level: 3,
    threads: 0,
    checksum: true,
    params: {},
    training: {},
    benchmark: { seconds: 3 },
    cluster: {},
  };
}

/** The library's `workers` option for `-T` and `--single-thread`. */
export function workersOf({ singleThread, threads }: Command): number | 'auto' {
  return singleThread ? 0 : threads || 'auto';
}
