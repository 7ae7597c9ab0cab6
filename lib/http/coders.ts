// Every coding behind one interface, so that all above it treats them alike.
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { compress } from '../buffers/index.js';
import { expectCrowd } from '../buffers/small-calls.js';
import { KiB } from '../engine/memory/scratch.js';
import { throwIfAborted } from '../errors.js';
import { checkUnmoved } from '../input.js';
import { Compressor, restCompressor } from '../messages/compressor.js';
import type { CompressMode } from '../messages/message-writer.js';
import {
  brotliOptions,
  gzipOptions,
  segmentOf,
  zstdOptions,
  type BodyShape,
  type Coding,
} from './codings.js';
import { joinsCrowd } from './load.js';
import * as quiet from './quiet.js';

/** What is worth a step: one block of zstd, and little to finish for a client that left. */
export const PAGE = 128 * KiB;
/** A whole body of this size is worth stopping work on when its client leaves. */
export const ABORTABLE_SIZE = 64 * KiB;

/** Encodes one body. No method may be called while a step is under way. */
export interface Coder {
  /** The most that a step takes. Where that is over a page, the output is the same for any steps. */
  readonly stride: number;
  /** It rests at each multiple of this in the body, which no step may cross. Infinity if it does not. */
  readonly segment: number;
  /** It may rest after any flush, and so takes turns with others to wake. */
  readonly naps: boolean;
  /** Gives the output that `bytes` lead to. By then they are the caller's again. */
  step(bytes: Uint8Array, mode: CompressMode): Promise<Buffer>;
  close(): void;
}

const joined = (chunks: Buffer[]) => (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks);

function zlibCoder(stream: Transform & zlib.Zlib, flushKind: number): Coder {
  const output: Buffer[] = [];
  let settle: (error?: Error | null) => void;
  stream.on('data', (chunk: Buffer) => output.push(chunk));
  stream.on('end', () => settle()).on('error', (error) => settle(error));
  return {
    stride: PAGE,
    segment: Infinity,
    naps: false,
    step: (bytes, mode) =>
      new Promise((resolve, reject) => {
        settle = (error) => (error ? reject(error) : resolve(joined(output.splice(0))));
        if (mode === 'end') return void stream.end(bytes);
        if (mode === 'continue') return void stream.write(bytes, settle);
        if (bytes.length > 0) stream.write(bytes);
        stream.flush(flushKind, settle);
      }),
    close: () => void stream.destroy(),
  };
}

/**
 * To rest is to give up its tables, which changes its later output. So a `steady` one rests at fixed
 * places in the body, and any other when it has been flushed and left waiting.
 */
function zstdCoder(coding: Coding, shape: BodyShape): Coder {
  const compressor = new Compressor(zstdOptions(coding, shape));
  const segment = segmentOf(coding, shape);
  const sleeper = new quiet.Sleeper(() => restCompressor(compressor));
  let preamble = coding.dictionary?.preamble;
  let position = 0;
  return {
    // A page takes it little longer than the trip to a thread and back.
    stride: 4 * PAGE,
    segment,
    naps: !coding.steady,
    async step(bytes, mode) {
      quiet.flushed.delete(sleeper);
      position += bytes.length;
      const endsSegment = bytes.length > 0 && position % segment === 0 && position !== shape.size;
      const output = await compressor.compress(
        bytes,
        endsSegment && mode !== 'end' ? 'flush' : mode,
      );
      if (endsSegment) sleeper.rest();
      if (mode === 'flush' && !coding.steady) quiet.flushed.add(sleeper);
      const start = preamble;
      preamble = undefined;
      return start ? Buffer.concat([start, output]) : output;
    },
    close: () => (quiet.flushed.delete(sleeper), compressor.close()),
  };
}

export function openCoder(coding: Coding, shape: BodyShape): Coder {
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  switch (coding.name) {
    case 'br':
      return zlibCoder(
        zlib.createBrotliCompress(brotliOptions(coding, shape)),
        BROTLI_OPERATION_FLUSH,
      );
    case 'gzip':
      return zlibCoder(zlib.createGzip(gzipOptions(coding)), Z_SYNC_FLUSH);
    case 'deflate':
      return zlibCoder(zlib.createDeflate(gzipOptions(coding)), Z_SYNC_FLUSH);
    default:
      return zstdCoder(coding, shape);
  }
}

/** In the steps that a stream of the same bytes takes, and so to the same output. */
async function encodeInPages(coder: Coder, body: Uint8Array, signal?: AbortSignal) {
  const output = [];
  const { length } = body;
  const { stride } = coder;
  try {
    for (let at = 0; at <= length; at += stride) {
      throwIfAborted(signal);
      checkUnmoved(body, length, 'body');
      const page = body.subarray(at, at + stride);
      output.push(await coder.step(page, page.length === stride ? 'continue' : 'end'));
    }
  } finally {
    coder.close();
  }
  return joined(output);
}

/** Encodes a body that is all at hand. May throw. */
export function encodeWhole(
  coding: Coding,
  body: Uint8Array,
  signal?: AbortSignal,
): Promise<Buffer> {
  const { name, dictionary } = coding;
  const shape = { size: body.length, events: false };
  if ((name !== 'zstd' && name !== 'dcz') || segmentOf(coding, shape) < body.length) {
    return encodeInPages(openCoder(coding, shape), body, signal);
  }
  if (joinsCrowd()) expectCrowd();
  const options = zstdOptions(coding, { size: body.length, whole: true, events: false });
  const encoding = compress(body, Object.assign(options, signal && { signal }));
  if (!dictionary) return encoding;
  return encoding.then((encoded) => Buffer.concat([dictionary.preamble, encoded]));
}
