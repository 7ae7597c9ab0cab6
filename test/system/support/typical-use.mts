// A typical use of each export, which is only compiled.
import fs from 'node:fs';
import http from 'node:http';
import { Duplex, pipeline as pipe, Readable, type Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import * as zstd from 'zstd-mt';
import * as cluster from 'zstd-mt/cluster';
import * as web from 'zstd-mt/http';
import * as tar from 'zstd-mt/tar';
import * as zlib from 'zstd-mt/zlib';

const { signal } = new AbortController();
const bytes = fs.readFileSync('a');
const keep = (...results: Buffer[]) => fs.promises.writeFile('a', results);

const dictionary: zstd.Dictionary = await zstd.trainDictionary(['a', bytes], { signal });
await keep(
  await zstd.compress('a', { level: 9, dictionary, signal }),
  await zstd.decompress(bytes, { dictionary: [new zstd.Dictionary(bytes)] }),
  zstd.compressSync(new ArrayBuffer(1), 3),
  zstd.decompressSync(new DataView(new ArrayBuffer(1))),
  ...(await zstd.compressMany([bytes])),
  ...(await zstd.decompressMany([bytes])),
  ...zstd.compressManySync(new Set(['a'])),
  ...zstd.decompressManySync([bytes]),
  await new zstd.Compressor().compress('a', 'flush'),
  await new zstd.Decompressor().decompress(bytes, { maxLength: 9 }),
  await zstd.serialize(await zstd.deserialize(bytes)),
  (await zstd.finalizeDictionary(bytes, [bytes])).bytes,
  zstd.skippableFrame(zstd.zstdVersion),
  zlib.zstdCompressSync('a', { params: { [zlib.constants.ZSTD_c_compressionLevel]: 9 } }),
  zlib.zstdDecompressSync(bytes),
  await promisify(zlib.zstdCompress)(bytes),
  await promisify(zlib.zstdDecompress)(bytes, { maxOutputLength: 9 }),
);

const target = Buffer.alloc(zstd.compressBound(9));
export const numbers: (number | undefined)[] = [
  await zstd.compressInto(target, 'a', { params: zstd.parametersForLevel(3) }),
  await zstd.decompressInto(target, bytes),
  zstd.compressIntoSync(target, bytes),
  zstd.decompressIntoSync(target, bytes),
  zstd.estimateMemory({ level: 19 }),
  zstd.parameterBounds('windowLog').max,
  zstd.frameInfo(bytes).contentSize,
  zstd.listFrames(bytes)[0]?.offset,
  (await zstd.compressFile('a', new URL('file:///b'), { overwrite: true })).bytesRead,
  (await zstd.decompressFile('a', 'b', { onProgress: ({ total }) => total })).bytesWritten,
  (await zstd.salvageFile('a', 'b')).gaps[0]?.outputOffset,
  await zstd.decompress(bytes).then(
    () => 0,
    (error: unknown) => (error instanceof zstd.ZstdError ? error.offset : 0),
  ),
];

for (const stream of [
  zstd.createCompressStream({ flushInterval: 9 }),
  zstd.createDecompressStream(),
  zlib.createZstdCompress(),
  zlib.createZstdDecompress(),
  new zlib.ZstdCompress(),
  new zlib.ZstdDecompress(),
] as const) {
  stream satisfies Transform & NodeJS.ReadWriteStream;
  await pipeline(fs.createReadStream('a'), stream, fs.createWriteStream('b'), { signal });
  await pipeline([process.stdin, stream, process.stdout]);
  pipe(process.stdin, stream, process.stdout, (error) => error?.code);
  process.stdin.pipe(stream).pipe(process.stdout);
  Duplex.toWeb(stream);
  await keep(await buffer(stream));
  await finished(stream);
}
const packer = zstd.createCompressStream();
packer.on('progress', ({ consumed }: zstd.Progress) => consumed).on('data', keep);
await packer.flush();
for await (const chunk of zstd.createDecompressStream()) await keep(chunk);

// With the DOM's types, a stream of Node's cannot infer its next chunk from ours.
const packed = Readable.toWeb(fs.createReadStream('a')).pipeThrough<Uint8Array>(
  new zstd.ZstdCompressionStream(),
);
Readable.fromWeb(packed.pipeThrough<Uint8Array>(new zstd.ZstdDecompressionStream()));
const { body } = await fetch('http://localhost');
await new Response(body?.pipeThrough(new zstd.ZstdDecompressionStream())).json();

await using log = await zstd.open(await fs.promises.open('a', 'a+'), 'a', { flushInterval: 9 });
await using file = await zstd.open('a');
for await (const line of file.lines()) await log.write(line.trim());
await using reader = await zstd.openSeekable('a');
await pipeline(reader.createReadStream({ start: 1 }), process.stdout);

await tar.pack('a', fs.createWriteStream('b'), { filter: (path) => path.endsWith('.js') });
await tar.unpack(process.stdin, 'a', { strip: 1 });
await using archive = await tar.openArchive('a');
await pipeline(archive.createReadStream(archive.entries[0]?.path ?? ''), process.stdout);

const [encode, decode] = [web.compression(), web.decompression()];
http.createServer((req, res) => decode(req, res, () => encode(req, res, () => res.end())));
export const reply: Response = await web.compressResponse(new Request(''), new Response());
export const plugin: (...args: never[]) => unknown = web.fastifyCompression;

const shared = { connection: 'redis://localhost', root: '.' };
await cluster.startWorker(shared).close();
await cluster.compressFileOnCluster('a', 'b', { ...shared, signal });

// @ts-expect-error -- shows that the package's own types are in use
await zstd.compress(bytes, { levle: 9 });
