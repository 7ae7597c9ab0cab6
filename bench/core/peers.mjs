// Each peer at level 3 with no checksum, in every setting that might be its best.
import { once } from 'node:events';
import os from 'node:os';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import mongodb from '@mongodb-js/zstd';
import toondepauw from '@toondepauw/node-zstd';
import napi from 'zstd-napi';

const cores = os.availableParallelism();
const MiB = 2 ** 20;
const { ZSTD_c_compressionLevel, ZSTD_c_checksumFlag, ZSTD_c_nbWorkers, ZSTD_c_jobSize } =
  zlib.constants;
const [zstdCompress, zstdDecompress] = [zlib.zstdCompress, zlib.zstdDecompress].map(promisify);

const THREADINGS = [
  ['', { nbWorkers: 0, jobSize: 0 }],
  [', workers', { nbWorkers: cores, jobSize: 0 }],
  [', workers, 4 MiB jobs', { nbWorkers: cores, jobSize: 4 * MiB }],
];
const CHUNKINGS = [
  ['', {}],
  [', 128 KiB chunks', { chunkSize: MiB / 8 }],
  [', 1 MiB chunks', { chunkSize: MiB }],
];

const zlibParams = ({ nbWorkers, jobSize }) => ({
  [ZSTD_c_compressionLevel]: 3,
  [ZSTD_c_checksumFlag]: 0,
  [ZSTD_c_nbWorkers]: nbWorkers,
  [ZSTD_c_jobSize]: jobSize,
});
const napiParams = (threading) => ({ compressionLevel: 3, checksumFlag: false, ...threading });

const each = (settings, name, make) =>
  settings.map(([note, setting]) => [`${name}${note}`, make(setting)]);

function napiContext(threading) {
  const compressor = new napi.Compressor();
  compressor.setParameters(napiParams(threading));
  return (input) => compressor.compress(input);
}

/** A stream can give one Buffer too. Copying each chunk into place is quickest, if the size is known. */
const viaStreams = (streams, size) =>
  streams.map(([name, create]) => [
    `${name}, stream`,
    async (input) => {
      const stream = create();
      const [chunks, result] = [[], size && Buffer.allocUnsafeSlow(size)];
      let at = 0;
      stream.on('data', (chunk) => (result ? (at += chunk.copy(result, at)) : chunks.push(chunk)));
      await once(stream.end(input), 'end');
      return result ?? Buffer.concat(chunks);
    },
  ]);

// Each of these gives a list of [name, function].

export function asyncCompressors(dictionary) {
  const encoder = new toondepauw.Encoder(3, dictionary);
  const options = { params: zlibParams(THREADINGS[0][1]), dictionary };
  return [
    ['node:zlib', (input) => zstdCompress(input, options)],
    ['@toondepauw/node-zstd', (input) => encoder.encode(input)],
    ...(dictionary ? [] : [['@mongodb-js/zstd', (input) => mongodb.compress(input, 3)]]),
  ];
}

export function syncCompressors() {
  const encoder = new toondepauw.Encoder(3);
  const options = { params: zlibParams(THREADINGS[0][1]) };
  return [
    ['node:zlib', (input) => zlib.zstdCompressSync(input, options)],
    ['@toondepauw/node-zstd', (input) => encoder.encodeSync(input)],
    ['zstd-napi', napiContext(THREADINGS[0][1])],
  ];
}

export function largeCompressors() {
  return [
    ...asyncCompressors(),
    ...each(THREADINGS, 'zstd-napi', napiContext),
    ...viaStreams(compressStreams().filter(([name]) => /zstd-napi, workers/.test(name))),
    ...each(
      THREADINGS,
      'node:zlib, 1 MiB chunks',
      (threading) => (input) =>
        zstdCompress(input, { params: zlibParams(threading), chunkSize: MiB }),
    ),
  ];
}

export function asyncDecompressors() {
  const decoder = new toondepauw.Decoder();
  return [
    ['node:zlib', (input) => zstdDecompress(input)],
    ['@toondepauw/node-zstd', (input) => decoder.decode(input)],
    ['@mongodb-js/zstd', (input) => mongodb.decompress(input)],
  ];
}

export function largeDecompressors(size) {
  const decompressor = new napi.Decompressor();
  const chunkings = [...CHUNKINGS.slice(1), [', one chunk', { chunkSize: size + 64 }]];
  return [
    ...asyncDecompressors(),
    ['zstd-napi', (input) => decompressor.decompress(input)],
    ...each(chunkings, 'node:zlib', (chunking) => (input) => zstdDecompress(input, chunking)),
    ...viaStreams(decompressStreams(), size),
  ];
}

export function compressStreams() {
  return [
    ...each(
      THREADINGS,
      'zstd-napi',
      (threading) => () => new napi.CompressStream(napiParams(threading)),
    ),
    ...each(
      THREADINGS,
      'node:zlib',
      (threading) => () =>
        zlib.createZstdCompress({ params: zlibParams(threading), chunkSize: MiB / 8 }),
    ),
  ];
}

export function decompressStreams() {
  return [
    ['zstd-napi', () => new napi.DecompressStream()],
    ...each(CHUNKINGS, 'node:zlib', (chunking) => () => zlib.createZstdDecompress(chunking)),
  ];
}
