// Reads and encodes the body of a Fetch `Response`.
import { MiB } from '../../engine/memory/scratch.js';
import { onNextTurn } from '../../engine/loop/timers.js';
import { breathe } from '../../engine/loop/turn.js';
import { inputBytes } from '../../input.js';
import { BodyEncoder } from '../body-encoder.js';
import { copyOf, MAX_COPIED } from '../chunks.js';
import type { BodyShape, Coding } from '../codings.js';
import type { Exchange } from '../exchange.js';

/** A body that keeps coming is streamed once this much has been read, and more follows. */
const MAX_READ_AHEAD = 1 * MiB;
const MAX_CHUNKS_AHEAD = 1024;

/** A source may fill the same buffer for its next chunk, which we ask for before we use this one. */
const kept = (chunk: Uint8Array | undefined) =>
  chunk && chunk.length <= MAX_COPIED ? copyOf(chunk) : chunk;

/** A body, which does not say whether it is all at hand: only reading it tells. */
export class FetchBody {
  readonly #reader: ReadableStreamDefaultReader<unknown>;
  /** Reads that were made ahead, in order. Only the last can be pending, or have failed. */
  readonly #unread: Promise<Uint8Array | undefined>[] = [];

  constructor(stream: ReadableStream<unknown>) {
    this.#reader = stream.getReader();
  }

  /** All of it, if it ends within this turn of the event loop. */
  async whole(): Promise<Uint8Array | undefined> {
    const ahead: Uint8Array[] = [];
    const turn = new Promise<null>((resolve) => onNextTurn(() => resolve(null)));
    try {
      for (let size = 0; ;) {
        const read = this.#read().then(kept);
        this.#unread.push(read);
        const chunk = await Promise.race([read, turn]);
        if (chunk === undefined) return ahead.length === 1 ? ahead[0] : Buffer.concat(ahead);
        if (!chunk || size > MAX_READ_AHEAD || ahead.length === MAX_CHUNKS_AHEAD) return undefined;
        ahead.push(chunk);
        size += chunk.length;
      }
    } catch {
      return undefined; // the stream fails in the same place, as it would have without us
    }
  }

  /** After `whole` has failed: all of it, if the cache wants it and it comes without a pause. */
  async gathered(exchange: Exchange, statedSize = 0): Promise<Uint8Array | undefined> {
    let paused = false;
    let wake = () => {};
    const gathering = exchange.gather(() => ((paused = true), wake()));
    if (!gathering) return undefined;
    let ended = false;
    while (!paused && !ended) {
      const next = this.#next();
      const chunk = await new Promise<Uint8Array | undefined | null>((resolve) => {
        wake = () => resolve(null);
        next.then(resolve, wake);
      });
      if (chunk === undefined && gathering.size >= statedSize) ended = true;
      else if (chunk && gathering.add(chunk)) await breathe();
      else {
        this.#unread.unshift(next);
        break;
      }
    }
    const bytes = gathering.take();
    if (ended) return bytes;
    this.#unread.unshift(Promise.resolve(bytes));
    return undefined;
  }

  /** Lets go of a body that is not to be sent. */
  cancel(reason?: unknown): void {
    this.#reader.cancel(reason).catch(() => undefined);
  }

  encoded(coding: Coding, shape: BodyShape): ReadableStream<Uint8Array> {
    let encoder: BodyEncoder;
    let wake = () => {};
    let over = false;
    const stop = (reason: unknown) => {
      over = true;
      encoder.destroy();
      wake();
      this.cancel(reason);
    };
    const feed = async () => {
      while (!over) {
        const chunk = await this.#next();
        if (over) return;
        if (!chunk) return encoder.end();
        if (!encoder.write(chunk)) await new Promise<void>((resolve) => (wake = resolve));
        // A source that is always ready must not keep the event loop from turning.
        await breathe();
      }
    };
    return new ReadableStream<Uint8Array>({
      start(controller) {
        const fail = (error: unknown) => {
          controller.error(error);
          stop(error);
        };
        encoder = new BodyEncoder(coding, shape, {
          write: (chunk) => (controller.enqueue(chunk), (controller.desiredSize ?? 0) > 0),
          drain: () => wake(),
          end: () => over || controller.close(),
          fail,
        });
        feed().catch(fail);
      },
      pull: () => encoder.resume(),
      cancel: stop,
    });
  }

  #next(): Promise<Uint8Array | undefined> {
    return this.#unread.shift() ?? this.#read();
  }

  async #read(): Promise<Uint8Array | undefined> {
    const { done, value } = await this.#reader.read();
    return done ? undefined : inputBytes(value, 'chunk');
  }
}
