// Checks an encoded request body as it arrives, so that no handler starts on one that will fail.
import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { MiB } from '../../engine/memory/scratch.js';
import { DECOMPRESS_RULES } from '../../options/decompress.js';
import type { Rules } from '../../options/rules.js';
import { createDecompressStream } from '../../streams/decompress-stream.js';
import { HTTP_WINDOW_LOG } from '../codings.js';

/** Limits on a request body. Past either, the reply is 413. */
export interface DecompressionOptions {
  /** The most bytes that a body may decode to. Default 64 MiB. */
  maxOutputSize?: number;
  /** Refuse a zstd window over 2 ** this. Default 23, which is 8 MiB. */
  maxWindowLog?: number;
}

export type BodyLimits = Required<DecompressionOptions>;

export const BODY_RULES: Rules = new Map(
  [...DECOMPRESS_RULES].filter(([name]) => name === 'maxOutputSize' || name === 'maxWindowLog'),
);

export function bodyLimitsOf(options: DecompressionOptions): BodyLimits {
  const { maxOutputSize = 64 * MiB, maxWindowLog = HTTP_WINDOW_LOG } = options;
  return { maxOutputSize, maxWindowLog };
}

const DECODERS = new Map<string, (limits: BodyLimits) => Transform>([
  ['zstd', (limits) => createDecompressStream({ ...limits, workers: 0 })],
  ['br', () => zlib.createBrotliDecompress()],
  ['gzip', () => zlib.createGunzip()],
  ['deflate', () => zlib.createInflate()],
]);

/** Why a body is refused. Its message is for the client. */
export class Refusal extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export class TooLarge extends Refusal {
  constructor({ maxOutputSize }: BodyLimits) {
    super(413, `The request body is over the limit of ${maxOutputSize} bytes.`);
  }
}

/** Skippable and empty frames decode to nothing, and could otherwise be sent without end. */
const maxEncodedSize = ({ maxOutputSize }: BodyLimits) => 1.1 * maxOutputSize + 1024;

function damaged(coding: string): Refusal {
  return new Refusal(400, `The request body is damaged, cut short or not ${coding}.`);
}

function refusalFor(error: NodeJS.ErrnoException, coding: string, limits: BodyLimits): Refusal {
  switch (error.code) {
    case 'ZSTD_OUTPUT_LIMIT':
      return new TooLarge(limits);
    case 'ZSTD_WINDOW_LIMIT': {
      const cure = `Compress it with a window log of at most ${limits.maxWindowLog}.`;
      return new Refusal(413, `The request body's zstd window is too large. ${cure}`);
    }
    case 'ZSTD_MEMORY':
      return new Refusal(503, 'The server has no memory to decode the request body. Try later.');
    default:
      return damaged(coding);
  }
}

/** Content up to this is kept. More is decoded again when it is read, so a bomb is never held. */
const MAX_KEPT_CONTENT = 1 * MiB;
/** Chunks are joined in runs of this many, since a tiny one costs far more than its bytes. */
const RUN = 256;

/** The bytes are kept in any case, and those left unread are lost if their client closes. */
const MAX_BACKLOG = 4 * MiB;
/** What a write that waits costs beside its bytes. */
const CHUNK_OVERHEAD = 512;

class Chunks {
  readonly #runs: Buffer[] = [];
  readonly #latest: Buffer[] = [];

  add(chunk: Buffer): void {
    if (this.#latest.push(chunk) === RUN) this.#runs.push(Buffer.concat(this.#latest.splice(0)));
  }

  stream(): Readable {
    return Readable.from([...this.#runs, ...this.#latest], { objectMode: false });
  }
}

/** A body that is known to decode. */
export interface SoundBody {
  size: number;
  content: Readable;
}

/** Takes an encoded body piece by piece. */
export class BodyCheck {
  /** Rejects with a {@link Refusal} as soon as there is cause. */
  readonly result: Promise<SoundBody>;
  /** Called when there is room again, after `write` returned false. */
  onRoom: () => void = () => undefined;
  /** Called once all of the encoded body is here. */
  onArrival: () => void = () => undefined;
  readonly #encoded = new Chunks();
  readonly #decoder: Transform;
  readonly #limits: BodyLimits;
  #received = 0;
  #backlog = 0;
  #accept: () => void = () => undefined;
  #refuse: (error: Error) => void = () => undefined;
  #arrived: () => void = () => undefined;

  /** Throws a {@link Refusal} for an unknown coding, or if the body's stated size is too large. */
  constructor(codings: string[], limits: BodyLimits, statedSize = 0) {
    const coding = codings.join().replace(/^x-gzip$/, 'gzip');
    const create = DECODERS.get(coding);
    if (!create) {
      const known = [...DECODERS.keys()].join(', ');
      const message = `Content-Encoding must be one of: ${known}.`;
      throw new Refusal(415, message, { 'Accept-Encoding': known });
    }
    if (statedSize > maxEncodedSize(limits)) throw new TooLarge(limits);
    this.#limits = limits;
    const decoder = (this.#decoder = create(limits));
    let kept: Chunks | undefined = new Chunks();
    let size = 0;
    decoder.on('end', () => this.onRoom());
    decoder.on('error', (error) => this.refuse(refusalFor(error, coding, limits)));
    decoder.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_KEPT_CONTENT) kept = undefined;
      kept?.add(chunk);
      if (size > limits.maxOutputSize) this.refuse(new TooLarge(limits));
    });
    const arrived = new Promise<void>((resolve) => (this.#arrived = resolve));
    this.result = new Promise<void>((resolve, reject) => {
      this.#accept = resolve;
      this.#refuse = reject;
      // node:zlib ends with its own data, which may be before the request does.
      decoder.on('end', () => void arrived.then(resolve));
    }).then(() => {
      decoder.destroy();
      const { bytesWritten = this.#received } = decoder as { bytesWritten?: number };
      if (bytesWritten < this.#received) throw damaged(coding);
      return { size, content: kept?.stream() ?? this.#encoded.stream().pipe(create(limits)) };
    });
  }

  /** False asks for a pause until `onRoom` is called. */
  write(chunk: Buffer): boolean {
    const decoder = this.#decoder;
    this.#received += chunk.length;
    if (!decoder.destroyed && this.#received > maxEncodedSize(this.#limits)) {
      this.refuse(new TooLarge(this.#limits));
    }
    if (decoder.destroyed || decoder.readableEnded) return true;
    this.#encoded.add(chunk);
    const weight = chunk.length + CHUNK_OVERHEAD;
    this.#backlog += weight;
    decoder.write(chunk, () => {
      const wasFull = this.#backlog >= MAX_BACKLOG;
      this.#backlog -= weight;
      if (wasFull && this.#backlog < MAX_BACKLOG) this.onRoom();
    });
    return this.#backlog < MAX_BACKLOG;
  }

  get received(): number {
    return this.#received;
  }

  end(): void {
    this.onArrival();
    // No bytes are no content, though no decoder would call them whole.
    if (this.#received === 0) return this.#accept();
    this.#decoder.end();
    this.#arrived();
  }

  /** Frees the decoder, and rejects `result` if it is still open. */
  refuse(error: Error): void {
    this.#refuse(error);
    this.#decoder.destroy();
  }
}
