// The three forms of call. On buffers the core's own, which use every core, serve all regular cases.
import { compress, compressSync, decompress, decompressSync } from '../buffers/index.js';
import type { Routine } from '../engine/loop/runner.js';
import { soon } from '../engine/loop/timers.js';
import { ZstdError } from '../errors.js';
import { checkedInput, inputBytes, type Bytes, type Input } from '../input.js';
import type { CompressOptions } from '../options/compress.js';
import type { DecompressOptions } from '../options/decompress.js';
import { callback as checkCallback } from '../options/rules.js';
import { ZstdCompress, ZstdDecompress, type StreamClass } from './classes.js';
import { CompressCodec, DecompressCodec, type Codec } from './codecs.js';
import { constants } from './constants.js';
import { asNodeError, tooLargeError } from './errors.js';
import {
  compressSettingsOf,
  decompressSettingsOf,
  type Settings,
  type ZstdOptions,
} from './options.js';
import type { ZstdStream } from './stream.js';

/** The result with `info: true`. */
export interface ZstdInfo {
  buffer: Bytes;
  /** Closed. Its `bytesWritten` is the input that was used. */
  engine: ZstdStream;
}

type Callback<T> = (error: Error | null, result: T) => void;

export interface Call {
  (buffer: Input, callback: Callback<Bytes>): void;
  (buffer: Input, options: ZstdOptions & { info: true }, callback: Callback<ZstdInfo>): void;
  (buffer: Input, options: ZstdOptions | undefined, callback: Callback<Bytes>): void;
  /** Only a type, which `util.promisify` looks for. */
  __promisify__(buffer: Input, options?: ZstdOptions): Promise<Bytes>;
}

export interface SyncCall {
  (buffer: Input, options: ZstdOptions & { info: true }): ZstdInfo;
  (buffer: Input, options?: ZstdOptions): Bytes;
}

interface Direction<Core> {
  settingsOf: (options: ZstdOptions | undefined) => Settings<Core>;
  Codec: new (settings: Settings<Core>) => Codec;
  Stream: StreamClass;
  whole(input: Input, settings: Settings<Core>): Promise<Buffer>;
  wholeSync(input: Input, settings: Settings<Core>): Buffer;
}

export const COMPRESS: Direction<CompressOptions> = {
  settingsOf: compressSettingsOf,
  Codec: CompressCodec,
  Stream: ZstdCompress,
  whole: (input, { core }) => compress(input, core),
  wholeSync: (input, { core }) => compressSync(input, core),
};

const limited = ({ core, maxOutputLength }: Settings<DecompressOptions>) => ({
  ...core,
  maxOutputSize: maxOutputLength,
});

export const DECOMPRESS: Direction<DecompressOptions> = {
  settingsOf: decompressSettingsOf,
  Codec: DecompressCodec,
  Stream: ZstdDecompress,
  whole: (input, settings) => decompress(input, limited(settings)),
  wholeSync: (input, settings) => decompressSync(input, limited(settings)),
};

/** One call. What the core refuses goes through the codec, which fails or forgives as Node does. */
class Task<Core> {
  readonly #settings: Settings<Core>;
  readonly #codec: Codec;
  readonly #input: Uint8Array | string;

  constructor(
    readonly direction: Direction<Core>,
    buffer: unknown,
    readonly options: ZstdOptions | undefined,
  ) {
    this.#settings = direction.settingsOf(options);
    this.#codec = new direction.Codec(this.#settings);
    this.#input = checkedInput(buffer, 'buffer');
  }

  async run(): Promise<Buffer | ZstdInfo> {
    try {
      if (this.#isRegular)
        return this.#result(await this.direction.whole(this.#input, this.#settings));
    } catch (error) {
      if (!(error instanceof ZstdError)) throw error;
    }
    return this.#codec.runner.run(this.#stepwise());
  }

  runSync(): Buffer | ZstdInfo {
    try {
      if (this.#isRegular)
        return this.#result(this.direction.wholeSync(this.#input, this.#settings));
    } catch (error) {
      if (!(error instanceof ZstdError)) throw error;
    }
    return this.#codec.runner.runSync(this.#stepwise());
  }

  get #isRegular(): boolean {
    return this.#settings.finishFlush === constants.ZSTD_e_end;
  }

  *#stepwise(): Routine<Buffer | ZstdInfo> {
    const { finishFlush, maxOutputLength } = this.#settings;
    const pieces: Buffer[] = [];
    let size = 0;
    const write = (piece: Buffer) => {
      if ((size += piece.length) > maxOutputLength) throw tooLargeError(maxOutputLength);
      pieces.push(piece);
    };
    try {
      yield* this.#codec.write(inputBytes(this.#input), finishFlush, { ready: true, write });
      return this.#result(Buffer.concat(pieces), this.#codec.bytesWritten);
    } catch (error) {
      throw asNodeError(error);
    } finally {
      this.#codec.close();
    }
  }

  #result(buffer: Buffer, used?: number): Buffer | ZstdInfo {
    const { maxOutputLength } = this.#settings;
    if (buffer.length > maxOutputLength) throw tooLargeError(maxOutputLength);
    if (!this.options?.info) return buffer;
    const bytesWritten = used ?? Buffer.byteLength(this.#input);
    const engine = new this.direction.Stream().destroy();
    return { buffer: buffer as Bytes, engine: Object.assign(engine, { bytesWritten }) };
  }
}

export function withCallback<Core>(direction: Direction<Core>): Call {
  return ((buffer: unknown, second: unknown, third: unknown) => {
    const [options, callback] =
      typeof second === 'function' ? [undefined, second] : [second, third];
    checkCallback(callback, 'callback');
    const done = callback as (error: Error | null, result?: unknown) => void;
    // Outside the promise, so that what the callback throws is an uncaught exception, as in Node.
    new Task(direction, buffer ?? '', options as ZstdOptions | undefined).run().then(
      (result) => soon(() => done(null, result)),
      (error: unknown) => soon(() => done(error as Error)),
    );
  }) as Call;
}

export function blocking<Core>(direction: Direction<Core>): SyncCall {
  return ((buffer: unknown, options?: ZstdOptions) =>
    new Task(direction, buffer, options).runSync()) as SyncCall;
}
