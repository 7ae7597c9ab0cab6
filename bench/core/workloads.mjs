// The rows of the table. `prepare` gives the content, our function of some options, and the peers'.
import { once } from 'node:events';
import os from 'node:os';
import zlib from 'node:zlib';
import * as zstd from '../../dist/index.js';
import { corpus, MB, spread } from '../support/corpus.mjs';
import * as peers from './peers.mjs';

const KiB = 1024;
const cores = os.availableParallelism();

// Ways to drive a function over inputs. Each gives the outputs, which are kept only if `keep`.

const inFlight = (count) => async (code, inputs, keep) => {
  const outputs = [];
  let next = 0;
  const caller = async () => {
    for (let index; (index = next++) < inputs.length;) {
      const output = await code(inputs[index]);
      if (keep) outputs[index] = output;
    }
  };
  await Promise.all(Array.from({ length: count }, caller));
  return outputs;
};

const inLoop = (code, inputs) => inputs.map((input) => code(input));

const streamed =
  (writeSize) =>
  async (create, [input], keep) => {
    const stream = create();
    const chunks = [];
    stream.on('data', (chunk) => keep && chunks.push(chunk));
    const write = async () => {
      for (let at = 0; at < input.length; at += writeSize) {
        if (!stream.write(input.subarray(at, at + writeSize))) await once(stream, 'drain');
      }
      stream.end();
    };
    await Promise.all([write(), once(stream, 'end')]);
    return [Buffer.concat(chunks)];
  };

const whole = () => [corpus()];
// Enough that a run is mostly optimised code, which the collection before it has thrown away.
const small = () => spread(corpus(), KiB, 50_000);
const gaps = () =>
  small()
    .filter((_, i) => i % 5 === 0)
    .map(({ buffer, byteOffset }) => Buffer.from(buffer, byteOffset + KiB, 960));
const compress = (options) => (input) => zstd.compress(input, options);
const decompress = () => (input) => zstd.decompress(input);
const compressLimit = (pieceSize, threads = cores) => ({ mode: 'compress', pieceSize, threads });
const decompressLimit = (pieceSize, threads = cores) => ({
  mode: 'decompress',
  pieceSize,
  threads,
});

const compressStream = (writeSize) => ({
  contents: whole,
  drive: streamed(writeSize),
  ours: (options) => () => zstd.createCompressStream(options),
  peers: peers.compressStreams,
  limit: compressLimit(MB * 5),
});

const largeDecompress = {
  contents: whole,
  drive: inFlight(1),
  ours: decompress,
  peers: () => peers.largeDecompressors(100 * MB),
};

const smallCompress = {
  contents: small,
  drive: inFlight(64),
  ours: compress,
  peers: peers.asyncCompressors,
  limit: compressLimit(KiB),
};

/** Decoding rows have `frameSize`: their inputs are the contents in frames of that much, by node:zlib. */
export const workloads = [
  {
    name: 'compress, 100 MB',
    target: 1.4,
    contents: whole,
    drive: inFlight(1),
    ours: compress,
    peers: peers.largeCompressors,
    limit: compressLimit(MB * 5),
  },
  {
    name: 'decompress, 100 MB in one frame',
    target: 3,
    ...largeDecompress,
    frameSize: 100 * MB,
    limit: decompressLimit(100 * MB, 1),
  },
  {
    name: 'decompress, 100 MB in 4 MiB frames',
    target: 5,
    ...largeDecompress,
    frameSize: 4096 * KiB,
    limit: decompressLimit(4096 * KiB),
  },
  { name: 'compress stream, 64 KiB writes', target: 1.4, ...compressStream(64 * KiB) },
  {
    name: 'decompress stream, 64 KiB writes',
    target: 1.5,
    contents: whole,
    frameSize: 100 * MB,
    drive: streamed(64 * KiB),
    ours: () => () => zstd.createDecompressStream(),
    peers: peers.decompressStreams,
    limit: decompressLimit(100 * MB, 1),
  },
  { name: 'compress stream, 200-byte writes', target: 1.5, ...compressStream(200) },
  { name: 'compress, 1 KiB, 64 in flight', target: 2.5, ...smallCompress },
  {
    name: 'decompress, 1 KiB, 64 in flight',
    target: 2,
    contents: small,
    frameSize: KiB,
    drive: inFlight(64),
    ours: decompress,
    peers: peers.asyncDecompressors,
    limit: decompressLimit(KiB),
  },
  {
    name: 'compress, 1 KiB, one by one',
    target: 2,
    ...smallCompress,
    drive: inFlight(1),
    limit: compressLimit(KiB, 1),
  },
  {
    name: 'compress, 32 KiB, 64 in flight',
    target: 1.05,
    ...smallCompress,
    contents: () => spread(corpus(), 32 * KiB, 3000),
    limit: compressLimit(32 * KiB),
  },
  {
    name: 'compressSync, 1 KiB',
    target: 1,
    contents: small,
    drive: inLoop,
    ours: (options) => (input) => zstd.compressSync(input, options),
    peers: peers.syncCompressors,
    limit: compressLimit(KiB, 1),
  },
  {
    name: 'compressMany, 1 KiB each',
    target: 1.8,
    contents: small,
    drive: (code, inputs) => code(inputs),
    ours: (options) => (inputs) => zstd.compressMany(inputs, options),
    peers: () =>
      peers.syncCompressors().map(([name, code]) => [name, (inputs) => inLoop(code, inputs)]),
    limit: compressLimit(KiB),
  },
  {
    name: 'compress, 1 KiB, dictionary, 64 in flight',
    target: 2.5,
    ...smallCompress,
    // Trained on the gaps between the contents.
    dictionary: () => zstd.trainDictionary(gaps()),
  },
];

export function framed(content, frameSize, checksum) {
  const frames = [];
  for (let at = 0; at < content.length; at += frameSize) {
    const part = content.subarray(at, at + frameSize);
    const params = { [zlib.constants.ZSTD_c_checksumFlag]: +checksum };
    frames.push(zlib.zstdCompressSync(part, { params, pledgedSrcSize: part.length }));
  }
  return Buffer.concat(frames);
}
