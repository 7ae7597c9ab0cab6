// A user's TypeScript. It is only compiled: every result must pass for bytes where the web's types
// take no SharedArrayBuffer, as the results of node:zlib do.
import * as zstd from 'zstd-mt';
import * as cluster from 'zstd-mt/cluster';
import { compressResponse } from 'zstd-mt/http';
import { openArchive } from 'zstd-mt/tar';
import * as zlib from 'zstd-mt/zlib';

const x = new Uint8Array();
const [sender, receiver] = [new zstd.Compressor(), new zstd.Decompressor()];
await using file = await zstd.open('a.zst');
await using archive = await zstd.openSeekable('a.zst');

new Response(await zstd.compress(x));
new Blob([
  await zstd.compress(x),
  await zstd.decompress(x),
  zstd.compressSync(x),
  zstd.decompressSync(x),
  ...(await zstd.compressMany([x])),
  ...(await zstd.decompressMany([x])),
  ...zstd.compressManySync([x]),
  ...zstd.decompressManySync([x]),
  await sender.compress(x),
  sender.compressSync(x),
  await receiver.decompress(x),
  receiver.decompressSync(x),
  receiver.unusedData,
  await file.read(),
  await archive.read(0, 1),
  await (await openArchive('a.tar.zst')).read('a'),
  await zstd.serialize(1),
  zstd.skippableFrame(x),
  new zstd.Dictionary(x).bytes,
  zlib.zstdCompressSync(x),
  zlib.zstdDecompressSync(x),
]);
zlib.zstdCompress(x, (_, result) => new Response(result));
zlib.zstdDecompress(x, (_, result) => new Response(result));

const packed = new Blob([x]).stream().pipeThrough(new zstd.ZstdCompressionStream());
const unpacked = packed.pipeThrough(new zstd.ZstdDecompressionStream());
new Response(unpacked.pipeThrough(new TextDecoderStream()).pipeThrough(new TextEncoderStream()));
new Response(new zstd.ZstdCompressionStream().readable);

export const reply: Response = await compressResponse(new Request(''), new Response());
export const { compressFileOnCluster } = cluster;

// @ts-expect-error -- shows that these types do tell the two kinds of memory apart
new Blob([new Uint8Array(new SharedArrayBuffer(1))]);
