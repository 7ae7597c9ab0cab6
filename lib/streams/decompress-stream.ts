import { Reader } from '../engine/addon.js';
import { Runner } from '../engine/loop/runner.js';
import {
  DECOMPRESS_RULES,
  decompressSettings,
  STREAM_LIMITS,
  type DecompressOptions,
} from '../options/decompress.js';
import { rules } from '../options/rules.js';
import { DecompressPipeline } from '../pipeline/decompress-pipeline.js';
import type { DecompressProgress } from '../progress.js';
import {
  CoderStream,
  STREAM_RULES,
  type StreamOptions,
  type WriteCallback,
} from './coder-stream.js';

/** The options of {@link createDecompressStream}. */
export interface DecompressStreamOptions extends DecompressOptions, StreamOptions {}

const RULES = rules(DECOMPRESS_RULES, STREAM_RULES);

/** A Transform that decompresses. See {@link createDecompressStream}. */
export class DecompressStream extends CoderStream<DecompressProgress> {
  constructor(options?: DecompressStreamOptions) {
    const settings = decompressSettings(options, STREAM_LIMITS, RULES);
    super(
      new DecompressPipeline(new Runner(), settings, { reader: Reader.Stream }),
      settings,
      options,
    );
  }

  /** @internal Only a write that brings a callback waits for its content, so a pipe is not slowed. */
  override write(chunk: unknown, second?: unknown, third?: unknown): boolean {
    const [encoding, given] = typeof second === 'function' ? [undefined, second] : [second, third];
    const callback = typeof given === 'function' ? (given as WriteCallback) : undefined;
    const held: WriteCallback | undefined =
      callback && ((error) => (error ? callback(error) : this.afterOutput(callback)));
    return super.write(chunk, encoding as BufferEncoding, held);
  }
}

/**
 * A Transform that decompresses every frame, and emits each block as soon as it is whole. A write's
 * callback is called once its content has been emitted, unless 1 MiB is waiting to be read.
 *
 * @example
 * await pipeline(createReadStream('log.zst'), createDecompressStream(), process.stdout);
 */
export function createDecompressStream(options?: DecompressStreamOptions): DecompressStream {
  return new DecompressStream(options);
}
