import { NO_BYTES } from '../../engine/addon.js';
import { Runner } from '../../engine/loop/runner.js';
import { MiB } from '../../engine/memory/scratch.js';
import { checkUnmoved } from '../../input.js';
import { MessageWriter, type CompressMode } from '../../messages/message-writer.js';
import type { Destination } from './destination.js';

/** Bounds the output that is held before it is written. */
const WRITE_SIZE = 4 * MiB;

/** The frame that a file open for writing gains. One call at a time. */
export class WriteSide {
  position = 0;
  readonly #encoder: MessageWriter;
  #failure: { error: unknown } | undefined;

  /** `onOver` is called once nothing more can be written, after `close` or a failure. */
  constructor(
    readonly destination: Destination,
    readonly onOver = () => {},
  ) {
    this.#encoder = new MessageWriter(new Runner(), destination.settings);
  }

  /** `length` is that of `bytes` when the call was made. */
  write(bytes: Uint8Array, length: number): Promise<void> {
    return this.#guard(async () => {
      for (let at = 0; at < length; at += WRITE_SIZE) {
        checkUnmoved(bytes, length, 'input');
        const slice = bytes.subarray(at, at + WRITE_SIZE);
        await this.destination.write(await this.#encode(slice, 'continue'));
      }
      this.position += length;
    });
  }

  flush(): Promise<void> {
    return this.#guard(async () => this.destination.write(await this.#encode(NO_BYTES, 'flush')));
  }

  close(): Promise<void> {
    return this.#guard(async () => {
      const hasFrame = this.position > 0 || this.destination.isEmpty;
      await this.destination.end(hasFrame ? await this.#encode(NO_BYTES, 'end') : undefined);
      this.#finish();
    });
  }

  /** After a failure every call fails, so that a frame with a gap is never ended as if whole. */
  async #guard(work: () => Promise<void>): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    try {
      await work();
    } catch (error) {
      this.#failure = { error };
      this.#finish();
      throw error;
    }
  }

  #finish(): void {
    this.#encoder.abandon();
    this.onOver();
  }

  #encode(bytes: Uint8Array, mode: CompressMode): Promise<Buffer> {
    const encoder = this.#encoder;
    return encoder.runner.run(encoder.encode(bytes, mode), this.destination.settings.signal);
  }
}
