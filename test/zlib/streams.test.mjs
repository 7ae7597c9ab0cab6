import { once } from 'node:events';
import { Transform, Writable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import zlib from 'zstd-mt/zlib';
import { sample } from '../support/data.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const frame = zlib.zstdCompressSync(sample);

describe.for([
  ['ZstdCompress', 'ZstdDecompress', sample],
  ['ZstdDecompress', 'ZstdCompress', frame],
])('%s', ([name, other, input]) => {
  const Class = zlib[name];
  const contentOf = (chunks) =>
    input === frame ? Buffer.concat(chunks) : zlib.zstdDecompressSync(Buffer.concat(chunks));

  test('is the class of its streams, however they are made', async () => {
    class Mine extends Class {}
    const options = { chunkSize: 999 };
    const streams = [new Class(options), Class(options), zlib[`create${name}`](options)];
    const { engine } = zlib[`z${name.slice(1)}Sync`](input, { info: true });
    for (const stream of [...streams, engine]) expect(stream.constructor).toBe(Class);
    streams.push(new Mine(options));
    expect(streams.at(-1)).toBeInstanceOf(Mine);
    for (const stream of streams) {
      const kinds = [Class, Transform, zlib[other]].map((kind) => stream instanceof kind);
      expect(kinds).toEqual([true, true, false]);
      const chunks = [];
      await once(stream.on('data', (chunk) => chunks.push(chunk)).end(input), 'end');
      expect(chunks[0]).toHaveLength(999);
      expectBytes(contentOf(chunks), sample);
    }
    expect(Class.name).toBe(name);
  });

  test.for([64, 16_384])('emits chunks of %i bytes that own their memory', async (chunkSize) => {
    const chunks = [];
    const stream = new Class({ chunkSize }).on('data', (chunk) => {
      expect(chunk.buffer.byteLength).toBe(chunk.length);
      chunks.push(structuredClone(chunk, { transfer: [chunk.buffer] }));
    });
    await once(stream.end(input), 'end');
    expectBytes(contentOf(chunks), sample);
  });
});

describe.for([
  ['Z_BUF_ERROR', frame.subarray(0, 30)],
  ['ZSTD_error_corruption_detected', Buffer.from('28b52ffd0058ffffff', 'hex')],
])('content before %s', ([code, damage]) => {
  const damaged = (first = frame) => new zlib.ZstdDecompress().end(Buffer.concat([first, damage]));

  test('reaches a slow iterator', async () => {
    const chunks = [];
    const error = await failure(async () => {
      for await (const chunk of damaged())
        await new Promise((go) => setTimeout(go, 2, chunks.push(chunk)));
    });
    expectBytes(Buffer.concat(chunks), sample);
    expect(error.code).toBe(code);
  });

  test('reaches a slow pipe', async () => {
    const chunks = [];
    const sink = new Writable({
      write: (chunk, _, done) => setTimeout(done, 1, void chunks.push(chunk)),
    });
    const stream = damaged();
    stream.pipe(sink);
    expect((await once(stream, 'error'))[0].code).toBe(code);
    await once(sink.end(), 'finish');
    expectBytes(Buffer.concat(chunks), sample);
  });

  test('does not hold up the error if nobody reads, or the reader wants more than there is', async () => {
    for (const wants of [undefined, 100]) {
      const stream = damaged(zlib.zstdCompressSync('short'));
      if (wants) stream.on('readable', () => stream.read(wants));
      expect((await once(stream, 'error'))[0].code).toBe(code);
    }
  });
});

test('a parameter may be set only once, however its key is spelled', () => {
  expect(() => new zlib.ZstdCompress({ params: { 100: 1, '0100': 2 } })).toThrow(
    expect.objectContaining({ code: 'ERR_ZSTD_INVALID_PARAM' }),
  );
});
