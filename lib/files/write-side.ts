import { Runner } from '../engine/loop/runner.js';
import { MiB } from '../engine/memory/scratch.js';
import { checkUnmoved } from '../input.js';
import { MessageWriter, type CompressMode } from '../messages/message-writer.js';
import type { CompressSettings } from '../options/compress.js';
import type { Write } from '../fs/file-job.js';

/** Bounds the output that is held before it is written. */
const WRITE_SIZE = 4 * MiB;

/** The frame that a file open for writing gains. One call at a time. */
export class WriteSide {
  position = 0;
  readonly #encoder: MessageWriter;
  #failure: { error: unknown } | undefined;

  /** `isEmpty`: the file has no frame yet, and so needs one even if nothing is written. */
  constructor(
    readonly writeAll: Write,
    readonly isEmpty: boolean,
    readonly settings: CompressSettings,
  ) {
    this.#encoder = new MessageWriter(new Runner(), settings);
  }

  /** `length` is that of `bytes` when the call was made. */
  write(bytes: Uint8Array, length: number): Promise<void> {
    return this.#guard(async () => {
      for (let at = 0; at < length; at += WRITE_SIZE) {
        checkUnmoved(bytes, length, 'input');
        await this.#encode(bytes.subarray(at, at + WRITE_SIZE), 'continue');
      }
      this.position += length;
    });
  }

  flush(): Promise<void> {
    return this.#guard(() => this.#encode(Buffer.alloc(0), 'flush'));
  }

  close(): Promise<void> {
    return this.#guard(async () => {
      if (this.position > 0 || this.isEmpty) await this.#encode(Buffer.alloc(0), 'end');
    });
  }

  /** After a failure every call fails, so that a frame with a gap is never ended as if whole. */
  async #guard(work: () => Promise<void>): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    try {
      await work();
    } catch (error) {
      this.#failure = { error };
      this.#encoder.abandon();
      throw error;
    }
  }

  async #encode(bytes: Uint8Array, mode: CompressMode): Promise<void> {
    const encoder = this.#encoder;
    await this.writeAll(
      await encoder.runner.run(encoder.encode(bytes, mode), this.settings.signal),
    );
  }
}
