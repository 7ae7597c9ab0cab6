// What a stream's reader gets, and when.
import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, pieces, text } from '../support/data.mjs';
import { eventually, expectBytes } from '../support/harness.mjs';

const large = text(5 * MiB);

it("emits a write's content before calling it back", async () => {
  const sender = new zstd.Compressor();
  const stream = zstd.createDecompressStream();
  let seen = 0;
  stream.on('data', (chunk) => (seen += chunk.length));
  for (const size of [100, 20_000, 200_000, 3 * MiB]) {
    seen = 0;
    const packet = sender.compressSync(large.subarray(0, size), 'flush');
    expect(await new Promise((done) => stream.write(packet, () => done(seen)))).toBe(size);
  }
  stream.close();
});

it('calls back in order, before finishing, and even if nobody reads', async () => {
  const stream = zstd.createDecompressStream();
  const parts = [...pieces(zstd.compressSync(large), 64 * KiB)];
  const events = [];
  await new Promise((done) => stream.write(parts[0], done));
  parts.slice(1).forEach((part, i) => stream.write(part, () => events.push(i)));
  await once(stream.end().resume(), 'finish');
  expect(events).toEqual([...parts.slice(1).keys()]);
});

it.each([{}, { chunkSize: 1000 }])(
  'gives each chunk memory of its own, with %j',
  async (options) => {
    const owns = (chunk) => chunk.byteOffset === 0 && chunk.buffer.byteLength === chunk.length;
    for (const content of [
      Buffer.from('hello'),
      large.subarray(0, options.chunkSize ? 5500 : 5 * MiB),
    ]) {
      const packed = await zstd.createCompressStream(options).end(content).toArray();
      const chunks = await zstd
        .createDecompressStream(options)
        .end(Buffer.concat(packed))
        .toArray();
      expect([...packed, ...chunks].every(owns)).toBe(true);
      const moved = chunks.map(({ buffer }) =>
        Buffer.from(structuredClone(buffer, { transfer: [buffer] })),
      );
      expectBytes(Buffer.concat(moved), content);
    }
  },
);

it.each([{}, { workers: 0 }, { chunkSize: 70_000 }])(
  'gives a slow reader every sound block before the damage, with %j',
  async (options) => {
    const sound = new zstd.Compressor().compressSync(large, 'flush');
    const stream = zstd
      .createDecompressStream(options)
      .end(Buffer.concat([sound, Buffer.of(6, 0, 0)]));
    const chunks = [];
    const read = async () => {
      for await (const chunk of stream) await new Promise(setImmediate, chunks.push(chunk));
    };
    await expect(read()).rejects.toMatchObject({ code: 'ZSTD_CORRUPT' });
    expectBytes(Buffer.concat(chunks), large);
  },
);

it('leaves no async resource open behind a stream that is closed', async () => {
  const open = new Set();
  const hook = createHook({
    init: (id, type) => type === 'zstd-mt' && open.add(id),
    destroy: (id) => open.delete(id),
  }).enable();
  const stream = zstd.createCompressStream();
  stream.write('a');
  await stream.flush();
  expect(open.size).toBe(1);
  stream.close();
  await eventually(() => expect(open.size).toBe(0));
  hook.disable();
  expect(stream.destroyed).toBe(true); // which also keeps it from being collected
});

it('makes an rsyncable cut at the least size of a job, wherever the writes end', async () => {
  // libzstd cuts after 32 bytes whose rolling hash ends in as many ones as the job size has bits.
  const mask = 512 * KiB - 1;
  const hashOf = (bytes) =>
    bytes.reduce((hash, byte) => Math.imul(hash, 0xb7a56463) + byte + 10, 0);
  const cut = Buffer.alloc(32, 1);
  for (let n = 0; (hashOf(cut) & mask) !== mask; n++) cut.writeUInt32LE(n, 28);
  const input = Buffer.alloc(600_000);
  for (const end of [200_000, 200_000 + 128 * KiB]) cut.copy(input, end - cut.length);

  const params = { rsyncable: true, jobSize: 512 * KiB };
  for (const size of [1000, 200_000 + 128 * KiB + 1, input.length]) {
    const stream = zstd.createCompressStream({ params, pledgedSize: input.length }).resume();
    for (const part of pieces(input, size)) await new Promise(setImmediate, stream.write(part));
    await once(stream.end(), 'end');
    expect(stream.progress.currentJobId).toBe(3);
  }
});

it('calls a write back although the damage in it waits behind unread content', async () => {
  const input = Buffer.concat([zstd.compressSync(large.subarray(0, 1.2e6)), Buffer.from('junk')]);
  const stream = zstd.createDecompressStream();
  const failed = once(stream, 'error');
  await new Promise((done) => stream.write(input, done));
  stream.resume();
  expect((await failed)[0].code).toBe('ZSTD_NOT_ZSTD');
});

it('fails the very write that breaks a pledge', async () => {
  const stream = zstd.createCompressStream({ pledgedSize: 2 }).on('error', () => {});
  expect((await new Promise((done) => stream.write('abc', done))).code).toBe('ZSTD_SIZE_MISMATCH');
});
