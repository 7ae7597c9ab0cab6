// Exit codes, and errors worded for someone who has flags rather than options.
import { getSystemErrorMap, types } from 'node:util';

/** As zstd's. */
export const enum Exit {
  Success = 0,
  Failure = 1,
  Interrupted = 2,
  Parameter = 11,
  TooFewSamples = 14,
  Dictionary = 31,
  Write = 70,
}

/** A failure whose message is ready to print, and names its file if it has one. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode = Exit.Failure,
  ) {
    super(message);
  }
}

/** A command line that makes no sense. */
export class UsageError extends CommandError {}

const OPTION_FLAGS: Record<string, string> = {
  long: '--long',
  frameSize: '--seekable',
  partSize: '--part-size',
  queue: '--queue',
  root: '--root',
  connection: '--cluster',
  maxSize: '--maxdict',
  id: '--dictID',
  selectivity: '--train-legacy=s',
  splitPoint: 'split',
  'adapt.min': '--adapt=min',
  'adapt.max': '--adapt=max',
  'params.jobSize': '-B',
  'params.targetCBlockSize': '--target-compressed-block-size',
};

const memoryFlag = (log: number) => (log < 20 ? `${2 ** (log - 10)}KB` : `${2 ** (log - 20)}MB`);

/** The library's advice, and the command's in its place. */
const REWORDINGS: [RegExp, (match: string, part: string) => string][] = [
  [/^"([\w.]+)"/, (_, name) => OPTION_FLAGS[name] ?? name.replace('params.', '--zstd=')],
  [/in "connection"/, () => 'in --cluster'],
  [/, or a connection that BullMQ takes/, () => ''],
  [/, or true or false/, () => ''],
  [/and maxWindowLog is \d+/, () => 'which is more than --memory allows'],
  [/maxWindowLog: (\d+)/, (_, log) => `--memory=${memoryFlag(Number(log))}`],
  [/maxWindowLog/, () => '--memory'],
  [/salvageFile/, () => '-d --salvage'],
  [/legacy: true/, () => '--legacy'],
  [/as the dictionary option/, () => 'with -D'],
  [/the dictionary or prefix/, () => 'the file given to -D or --patch-from'],
  [/, or pass \{ raw: true \}.*/, () => '.'],
  [/Pass overwrite: true/, () => 'Pass -f'],
  [/pledgedSize/, () => '--stream-size'],
  [/maxSize/, () => '--maxdict'],
  [/"frameSize"/, () => '--seekable'],
  [/these "params"/, () => 'these parameters'],
  [/, fewer workers or a stream/, () => ' or fewer threads (-T)'],
  [/gunzip from node:zlib/, () => 'gunzip'],
  [/, with Buffer\.from\(text, '(\w+)'\)/, () => ''],
  [/: read it as a Buffer/, () => ': get a fresh copy'],
];

/** The cause of `error`, and the cure where one is known. */
export function explain(error: unknown): string {
  if (!types.isNativeError(error)) return String(error);
  if (error instanceof CommandError) return error.message;
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const system = syscall && errno !== undefined && getSystemErrorMap().get(errno)?.[1];
  if (system) return system.charAt(0).toUpperCase() + system.slice(1);
  return REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), error.message);
}

/** `error` as a failure of the file `name`, unless it already names its own. */
export function blame(name: string, error: unknown, exitCode?: Exit): CommandError {
  if (error instanceof CommandError) return error;
  return new CommandError(`${name}: ${explain(error)}`, exitCode);
}
