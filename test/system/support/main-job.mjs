// The library's main job, as a user's program. Tests copy it beside an install and run it on each
// runtime. Usage: main-job.mjs FILE. It leaves FILE.zst and FILE.levels for the test to check.
import assert from 'node:assert/strict';
import { Buffer } from 'node:buffer';
import fs from 'node:fs';
import process from 'node:process';
import { buffer } from 'node:stream/consumers';
import * as zstd from 'zstd-mt';
import { compressResponse } from 'zstd-mt/http';
import { pack, unpack } from 'zstd-mt/tar';
import { zstdDecompressSync } from 'zstd-mt/zlib';

const file = process.argv[2];
const input = fs.readFileSync(file);
const assertSame = (actual, expected = input) => assert.ok(expected.equals(actual));

// A function, since a CommonJS bundle cannot await at its top level.
async function main() {
  // Files, on several threads, with progress.
  let last;
  await zstd.compressFile(file, `${file}.zst`, {
    workers: 2,
    params: { jobSize: 1 << 20 },
    onProgress: (progress) => (last = progress),
  });
  assert.equal(last.consumed, input.length);
  assert.ok(last.currentJobId > 1);
  await zstd.decompressFile(`${file}.zst`, `${file}.back`);
  assertSame(fs.readFileSync(`${file}.back`));

  // Every finder of the encoder, for the test to compare with this machine's bytes.
  const frames = [];
  for (let level = 2; level <= 19; level++) {
    for (const size of [1000, 20_000, 300_000]) {
      const frame = zstd.compressSync(input.subarray(0, size), level).toString('base64');
      frames.push({ level, size, frame });
    }
  }
  fs.writeFileSync(`${file}.levels`, JSON.stringify(frames));

  // Buffers and streams.
  const frame = await zstd.compress(input);
  assertSame(await zstd.decompress(frame));
  assertSame(zstd.decompressSync(zstd.compressSync(input)));
  const streamed = fs.createReadStream(file).pipe(zstd.createCompressStream());
  assertSame(await buffer(streamed.pipe(zstd.createDecompressStream())));
  const web = new Blob([frame]).stream().pipeThrough(new zstd.ZstdDecompressionStream());
  assertSame(await buffer(web));

  // Archives, dictionaries and values.
  const archive = await zstd.openSeekable(
    await zstd.compress(input, { seekable: true, frameSize: 1 << 18 }),
  );
  assertSame(await archive.read(500_000, 100_000), input.subarray(500_000, 600_000));
  await archive.close();
  const samples = Array.from({ length: 300 }, (_, i) => input.subarray(200 * i, 200 * (i + 1)));
  const options = { dictionary: await zstd.trainDictionary(samples, { maxSize: 2048 }) };
  const records = await zstd.decompressMany(await zstd.compressMany(samples, options), options);
  assertSame(Buffer.concat(records), Buffer.concat(samples));
  assert.deepEqual(await zstd.deserialize(await zstd.serialize(new Set([1n]))), new Set([1n]));

  // The other entry points.
  assertSame(zstdDecompressSync(frame));
  const request = new Request('http://localhost/', { headers: { 'accept-encoding': 'zstd' } });
  const headers = { 'content-type': 'text/plain' };
  const reply = await compressResponse(request, new Response(input, { headers }));
  assertSame(await zstd.decompress(await reply.arrayBuffer()));
  fs.mkdirSync(`${file}.in/deep`, { recursive: true });
  fs.writeFileSync(`${file}.in/deep/file`, input);
  await pack(`${file}.in`, `${file}.tar.zst`);
  await unpack(`${file}.tar.zst`, `${file}.out`);
  assertSame(fs.readFileSync(`${file}.out/deep/file`));

  // Failures.
  await assert.rejects(zstd.decompress(frame.subarray(0, -9)), { code: 'ZSTD_TRUNCATED' });
  const signal = AbortSignal.timeout(20);
  await assert.rejects(zstd.compress(input, { level: 19, signal }), { name: 'AbortError' });

  console.log(JSON.stringify({ arch: process.arch, zstdVersion: zstd.zstdVersion }));
}

main();
