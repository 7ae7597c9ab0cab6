import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Compressor, createCompressStream, Decompressor } from 'zstd-mt';
import { restCompressor } from '../../dist/messages/compressor.js';
import { MiB, noise, records } from '../support/data.mjs';
import { expectBytes, through } from '../support/harness.mjs';

it('goes on with a frame that is rested at any moment', async () => {
  const [compressor, decompressor] = [new Compressor({ workers: 0 }), new Decompressor()];
  restCompressor(compressor);
  for (const record of records.slice(0, 20)) {
    const held = await compressor.compress(record, 'continue');
    restCompressor(compressor);
    const flushing = compressor.compress(record, 'flush');
    restCompressor(compressor);
    const packet = Buffer.concat([held, await flushing]);
    restCompressor(compressor);
    expectBytes(decompressor.decompressSync(packet), Buffer.concat([record, record]));
  }
  decompressor.decompressSync(await compressor.compress('', 'end'));
  expect(decompressor.eof).toBe(true);
  compressor.close();
  restCompressor(compressor);
});

it.concurrent.for([
  { params: { jobSize: MiB } },
  { params: { jobSize: MiB, rsyncable: true } },
  { params: { jobSize: MiB }, long: 21 },
  { frameSize: MiB },
])('writes the same bytes after its reader, and its writer, have stalled: %j', async (options) => {
  // Repeats reach back into each job's overlap.
  const input = Buffer.concat(
    Array.from({ length: 70 }, (_, i) => Buffer.alloc(150_000, noise(100_000, i))),
  );
  const [unread, unended] = [createCompressStream(options), createCompressStream(options)];
  unread.end(input);
  unended.write(input.subarray(0, 7e6));
  const reading = unended.toArray();
  const expected = await through(createCompressStream(options), [input]);
  await setTimeout(1300);
  unended.end(input.subarray(7e6));
  expectBytes(Buffer.concat(await unread.toArray()), expected);
  expectBytes(Buffer.concat(await reading), expected);
});
