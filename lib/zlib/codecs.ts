// The two directions as node:zlib drives them: each write comes with a kind of flush.
import { Reader } from '../engine/addon.js';
import { Runner, type Routine } from '../engine/loop/runner.js';
import { KiB } from '../engine/memory/scratch.js';
import { ZstdError } from '../errors.js';
import { MAGIC_SIZE } from '../format/header.js';
import { MessageWriter } from '../messages/message-writer.js';
import {
  compressSettings,
  type CompressOptions,
  type CompressSettings,
} from '../options/compress.js';
import {
  decompressSettings,
  STREAM_LIMITS,
  type DecompressOptions,
  type DecompressSettings,
} from '../options/decompress.js';
import { DecompressPipeline } from '../pipeline/decompress-pipeline.js';
import { BytesSource } from '../pipeline/sources.js';
import { transfer, type Sink } from '../pipeline/transfer.js';
import { constants } from './constants.js';
import { coded, initializationError, junkError } from './errors.js';
import type { Settings } from './options.js';

export interface Output {
  readonly ready: boolean;
  /** `bytes` are the output's to keep. */
  write(bytes: Buffer): void;
}

export interface Codec {
  readonly runner: Runner;
  /** The input that it has used. */
  readonly bytesWritten: number;
  /** It has met bytes after the last frame, and takes no more. */
  readonly stopped: boolean;
  /** Ends once all the output that `kind` calls for has been written. */
  write(bytes: Uint8Array, kind: number, output: Output): Routine<void>;
  reset(): void;
  close(): void;
}

/** Of decoded output. A reader that is full is given at most this much more. */
const PIECE = 128 * KiB;

const MODES = ['continue', 'flush', 'end'] as const;

export class CompressCodec implements Codec {
  readonly runner = new Runner();
  readonly stopped = false;
  bytesWritten = 0;
  /** Node reports a damaged dictionary at the first write. */
  readonly #settings: CompressSettings | ZstdError;
  #encoder: MessageWriter | undefined;
  #state: 'fresh' | 'holding' | 'emitting' | 'ended' = 'fresh';

  constructor({ core }: Settings<CompressOptions>) {
    try {
      this.#settings = compressSettings(core);
    } catch (error) {
      if (!(error instanceof ZstdError)) throw error;
      this.#settings = error;
    }
  }

  *write(bytes: Uint8Array, kind: number, output: Output): Routine<void> {
    const settings = this.#settings;
    if (settings instanceof ZstdError) throw settings;
    if (this.#state === 'ended' && bytes.length === 0) return;
    // Only the first frame is pledged.
    const pledgedSize = this.#state === 'fresh' ? settings.pledgedSize : undefined;
    this.#encoder ??= new MessageWriter(this.runner, { ...settings, pledgedSize });
    const result = yield* this.#encoder.encode(bytes, MODES[kind] ?? 'end');
    this.bytesWritten += bytes.length;
    if (result.length > 0 || this.#state === 'emitting') this.#state = 'emitting';
    else this.#state = 'holding';
    if (kind === constants.ZSTD_e_end) [this.#state, this.#encoder] = ['ended', undefined];
    output.write(result);
  }

  reset(): void {
    if (this.#state === 'emitting') {
      const message =
        'Cannot reset a zstd stream inside a frame. End it with flush(ZSTD_e_end) first.';
      const error = Object.assign(new Error(message), { errno: constants.ZSTD_error_stage_wrong });
      throw coded(error, 'ERR_ZLIB_INCOMPLETE_FRAME');
    }
    this.close();
    this.#state = 'fresh';
  }

  close(): void {
    this.#encoder?.abandon();
    this.#encoder = undefined;
  }
}

export class DecompressCodec implements Codec {
  readonly runner = new Runner();
  stopped = false;
  bytesWritten = 0;
  readonly #settings: DecompressSettings;
  readonly #rejectGarbage: boolean;
  #pipeline: DecompressPipeline | undefined;

  constructor({ core, rejectGarbageAfterEnd }: Settings<DecompressOptions>) {
    this.#rejectGarbage = rejectGarbageAfterEnd;
    try {
      this.#settings = decompressSettings(core, STREAM_LIMITS);
    } catch (cause) {
      throw initializationError('Failed to load zstd dictionary', cause);
    }
  }

  *write(bytes: Uint8Array, kind: number, output: Output): Routine<void> {
    if (this.stopped) return;
    const pipeline = (this.#pipeline ??= new DecompressPipeline(this.runner, this.#settings, {
      reader: Reader.Stream,
    }));
    const before = this.bytesWritten - pipeline.bytesRead;
    const sink: Sink = {
      get ready() {
        return output.ready;
      },
      idle: true,
      drain: () => {
        const piece = output.ready ? pipeline.take(PIECE) : undefined;
        if (!piece) return false;
        this.bytesWritten = before + pipeline.progress.consumed;
        output.write(piece);
        return true;
      },
    };
    try {
      yield* transfer(new BytesSource(bytes, () => undefined), pipeline, sink);
    } catch (error) {
      if (error !== pipeline.error) throw error;
      this.bytesWritten = before + pipeline.progress.consumed;
      return this.#stopAt(error as Error, before);
    }
    this.bytesWritten = before + pipeline.bytesRead;
    pipeline.pause();
    if (kind !== constants.ZSTD_e_end) return;
    const truncation = pipeline.truncation();
    if (!truncation) return;
    // Node takes a magic number that is cut short for junk, and so may drop it without a word.
    const { offset } = truncation;
    const isJunk = offset && pipeline.bytesRead - offset < MAGIC_SIZE;
    throw isJunk && this.#rejectGarbage ? junkError(truncation) : truncation;
  }

  reset(): void {
    this.close();
    this.stopped = false;
  }

  close(): void {
    this.#pipeline?.close();
    this.#pipeline = undefined;
  }

  /** Throws `error`, unless it tells of bytes after a whole frame and those are allowed. */
  #stopAt(error: Error, before: number): void {
    const foreign =
      error instanceof ZstdError && ['ZSTD_NOT_ZSTD', 'ZSTD_LEGACY'].includes(error.code);
    if (!foreign || !error.offset) throw error;
    if (this.#rejectGarbage) throw junkError(error);
    this.bytesWritten = before + error.offset;
    this.stopped = true;
  }
}
