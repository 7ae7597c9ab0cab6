import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { compressSync, listFrames, openSeekable } from 'zstd-mt';
import { sample } from '../support/data.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const content = sample.subarray(0, 3000);
const archive = compressSync(content, { seekable: true, frameSize: 100 });

test('chunks own their memory, whether they flow or wait to be read', async () => {
  const reader = await openSeekable(archive);
  const chunks = [];
  const take = (chunk) => {
    expect(chunk.buffer.byteLength).toBe(chunk.length);
    chunks.push(structuredClone(chunk, { transfer: [chunk.buffer] }));
  };
  await once(reader.createReadStream().on('data', take), 'end');
  for await (const chunk of reader.createReadStream()) await setTimeout(5, take(chunk));
  expectBytes(Buffer.concat(chunks), Buffer.concat([content, content]));
});

test('a slow reader gets every frame before a damaged one, and then the error', async () => {
  const damaged = Buffer.from(archive);
  const { offset } = listFrames(archive)[20];
  damaged[listFrames(archive)[21].offset - 1] ^= 1;
  const reader = await openSeekable(damaged);
  const chunks = [];
  const error = await failure(async () => {
    for await (const chunk of reader.createReadStream()) await setTimeout(20, chunks.push(chunk));
  });
  expectBytes(Buffer.concat(chunks), content.subarray(0, 2000));
  expect(error).toMatchObject({ code: 'ZSTD_CHECKSUM', offset });
  expectBytes(await reader.read(1950, 50), content.subarray(1950, 2000));
  expectBytes(await reader.read(2100, Infinity), content.subarray(2100));
});
