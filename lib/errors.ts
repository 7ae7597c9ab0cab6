import { inspect } from 'node:util';

/** What went wrong. The codes are stable; the messages are not. */
export type ZstdErrorCode =
  | 'ZSTD_TRUNCATED'
  | 'ZSTD_NOT_ZSTD'
  | 'ZSTD_CORRUPT'
  | 'ZSTD_CHECKSUM'
  | 'ZSTD_DICTIONARY'
  | 'ZSTD_WINDOW_LIMIT'
  | 'ZSTD_OUTPUT_LIMIT'
  | 'ZSTD_SIZE_MISMATCH'
  | 'ZSTD_TARGET_TOO_SMALL'
  | 'ZSTD_LEGACY'
  | 'ZSTD_TRAINING'
  | 'ZSTD_ENTRY'
  | 'ZSTD_STATE'
  | 'ZSTD_MEMORY';

interface ZstdErrorDetails {
  offset?: number;
  dictionaryId?: number;
  line?: number;
  entry?: string;
  cause?: unknown;
}

/**
 * A failure that lies in the data, a limit or the state of an object. Wrong arguments are TypeErrors
 * and RangeErrors, an abort is an AbortError, and file errors are Node's own.
 */
export class ZstdError extends Error {
  /** What went wrong. Test this, not the message. */
  readonly code: ZstdErrorCode;
  /** Where in the input the frame at fault, or the stray data, starts. */
  declare offset?: number;
  /** With `ZSTD_DICTIONARY`: the ID that the frame needs. */
  declare dictionaryId?: number;
  /** From `lines`: which line, counted from 1. */
  declare line?: number;
  /** From a `…Many` call: which input failed. */
  declare index?: number;
  /** From `zstd-mt/tar`: the path of the entry at fault. */
  declare entry?: string;

  constructor(code: ZstdErrorCode, message: string, { cause, ...details }: ZstdErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
  }

  static {
    this.prototype.name = 'ZstdError';
  }
}

/** The `code` of a system error or a ZstdError. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Shaped like the error that Node's own functions give for an aborted signal. */
export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

export function closedError(what: string): ZstdError {
  return new ZstdError('ZSTD_STATE', `This ${what} is closed. Create a new one.`);
}

export function memoryError(cause?: unknown): ZstdError {
  const cure = 'Use a lower level, a smaller window, fewer workers or a stream.';
  return new ZstdError('ZSTD_MEMORY', `Memory or a thread could not be had. ${cure}`, { cause });
}

function complaint(name: string, takes: string, got: unknown): string {
  const limits = { depth: 0, maxArrayLength: 4, maxStringLength: 60, breakLength: Infinity };
  return `"${name}" must be ${takes}; got ${inspect(got, limits)}`;
}

export function wrongType(name: string, takes: string, got: unknown): TypeError {
  return Object.assign(new TypeError(complaint(name, takes, got)), {
    code: 'ERR_INVALID_ARG_TYPE',
  });
}

export function wrongValue(name: string, takes: string, got: unknown): RangeError {
  return Object.assign(new RangeError(complaint(name, takes, got)), { code: 'ERR_OUT_OF_RANGE' });
}
