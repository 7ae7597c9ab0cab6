// WHATWG streams over ours. `Duplex.toWeb` will not do: on Node 20 it queues 16,384 chunks.
import { Transform } from 'node:stream';
import type * as web from 'node:stream/web';
import { closedError } from '../errors.js';
import { inputBytes, type Bytes, type Input } from '../input.js';
import { createCompressStream, type CompressStreamOptions } from './compress-stream.js';
import { createDecompressStream, type DecompressStreamOptions } from './decompress-stream.js';

type Chunk = ReturnType<typeof Uint8Array.of>;

// In a program that has the DOM's types, the global streams and Node's no longer pass for each other.
// TypeScript infers a chunk from the later of the two, so that is the global one.
abstract class WebStream implements Disposable {
  /** The output. Each chunk has memory of its own. */
  readonly readable: web.ReadableStream<Chunk> & ReadableStream<Chunk>;
  /** Takes bytes or strings. */
  readonly writable: web.WritableStream<Input> & WritableStream<Input>;
  readonly #stream: Transform;

  /** @internal */
  constructor(stream: Transform) {
    this.#stream = stream;
    const chunks: AsyncIterator<Bytes, void> = stream[Symbol.asyncIterator]();
    // Without an error, Node's stream would not tell the other side.
    const fail = (reason: unknown) =>
      void stream.destroy((reason || closedError('stream')) as Error);
    const afterCall = (call: (callback: (error?: Error | null) => void) => void) =>
      new Promise<void>((resolve, reject) => call((error) => (error ? reject(error) : resolve())));

    // A test runner's world may lack the globals, and loading this is slow.
    const { ReadableStream, WritableStream } = process.getBuiltinModule('node:stream/web');
    this.readable = new ReadableStream<Bytes>(
      {
        start: (controller) => void stream.on('error', (error) => controller.error(error)),
        async pull(controller) {
          const next = await chunks.next();
          if (next.done) controller.close();
          else controller.enqueue(next.value);
        },
        cancel: fail,
      },
      { highWaterMark: 0 },
    );
    this.writable = new WritableStream<Input>({
      start(controller) {
        stream.on('error', (error) => controller.error(error));
        // `abort` waits for the write under way, which may be waiting for a reader.
        const { signal } = controller as { signal?: AbortSignal };
        signal?.addEventListener('abort', () => fail(signal.reason));
      },
      async write(chunk) {
        try {
          const bytes = inputBytes(chunk, 'chunk');
          // Node's own `write`, which calls back once the bytes are copied and not once they are decoded.
          await afterCall((callback) =>
            Transform.prototype.write.call(stream, bytes, 'binary', callback),
          );
        } catch (error) {
          fail(error);
          throw error;
        }
      },
      close: () => afterCall((callback) => stream.end(callback)),
      abort: fail,
    });
  }

  /** Fails both sides and frees the native memory at once. Ending the stream frees it too. */
  close(): void {
    this.#stream.destroy(closedError('stream'));
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** A WHATWG `{ readable, writable }` pair that compresses, for `pipeThrough`. */
export class ZstdCompressionStream extends WebStream {
  constructor(options?: CompressStreamOptions) {
    super(createCompressStream(options));
  }
}

/** A WHATWG `{ readable, writable }` pair that decompresses, for `pipeThrough`. */
export class ZstdDecompressionStream extends WebStream {
  constructor(options?: DecompressStreamOptions) {
    super(createDecompressStream(options));
  }
}
