// Frames long enough to be decoded on several cores. test/native/split_properties.cc goes deeper.
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, MiB, noise, pieces, records, text } from '../support/data.mjs';
import { decompressors } from '../support/every-api.mjs';
import { blockSizes } from '../support/frames.mjs';
import { eventually, expectBytes, failure } from '../support/harness.mjs';

const content = Buffer.concat([
  text(2 * MiB),
  noise(300 * KiB),
  Buffer.alloc(300 * KiB),
  text(MiB, 2),
]);
const stated = zstd.compressSync(content, { level: 1 });
const unstated = zstd.compressSync(content, { level: 1, params: { contentSizeFlag: false } });

/** Where block `index` of a frame of compressed blocks begins. */
function blockStart(frame, index) {
  const { headerSize } = zstd.frameInfo(frame);
  const before = blockSizes(frame, headerSize).slice(0, index);
  return before.reduce((at, size) => at + 3 + size, headerSize);
}

function changed(frame, at, bits) {
  const copy = Buffer.from(frame);
  copy[at] ^= bits;
  return copy;
}

/** What a stream gives before it fails, and the error's code. */
async function untilError(frame, options) {
  const stream = zstd.createDecompressStream(options);
  const chunks = [];
  stream.on('data', (chunk) => chunks.push(chunk)).end(frame);
  const [{ code }] = await once(stream, 'error');
  return { given: Buffer.concat(chunks), code };
}

describe.each(decompressors)('%s', (_, decompress) => {
  it('reads long frames among others, with and without a stated size', async () => {
    const frames = Buffer.concat([unstated, zstd.compressSync('between'), stated]);
    expectBytes(
      await decompress(frames),
      Buffer.concat([content, Buffer.from('between'), content]),
    );
  });

  it('verifies the checksum of a long frame', async () => {
    const error = await failure(() => decompress(changed(stated, stated.length - 1, 1)));
    expect(error.code).toBe('ZSTD_CHECKSUM');
  });
});

it.each([
  ['prefix', text(MiB, 2)],
  ['dictionary', Buffer.concat(records)],
])('reaches back into a %s from the end of a long frame', async (name, bytes) => {
  const options = { [name]: bytes };
  const frame = zstd.compressSync(content, { ...options, workers: 0, long: 23 });
  expectBytes(zstd.decompressSync(frame, options), content);
  expect(() => zstd.decompressSync(frame)).toThrow(zstd.ZstdError);
});

it('writes nothing past the content of a larger target', () => {
  const target = Buffer.alloc(content.length + 200 * KiB, 7);
  expect(zstd.decompressIntoSync(target, stated)).toBe(content.length);
  expectBytes(target, Buffer.concat([content, Buffer.alloc(200 * KiB, 7)]));
});

describe.each([0, 4])('a stream with workers: %i', (workers) => {
  it('gives every sound block before it reports damage', async () => {
    const at = blockStart(stated, 13);
    const cut = await untilError(stated.subarray(0, at), { workers });
    expect(cut.code).toBe('ZSTD_TRUNCATED');
    expect(cut.given.length).toBeGreaterThan(MiB);
    const { given, code } = await untilError(changed(stated, at, 2), { workers }); // no such type
    expect(code).toBe('ZSTD_CORRUPT');
    expectBytes(given, content.subarray(0, cut.given.length));
  });

  it('gives all the content before it reports a wrong checksum', async () => {
    const small = content.subarray(0, 200 * KiB);
    for (const [frame, whole] of [
      [stated, content],
      [zstd.compressSync(small), small],
    ]) {
      const { given, code } = await untilError(changed(frame, frame.length - 1, 1), { workers });
      expect(code).toBe('ZSTD_CHECKSUM');
      expectBytes(given, whole);
    }
  });

  it('gives each flushed message at once, far into a frame', async () => {
    const compressor = new zstd.Compressor({ level: 1 });
    const stream = zstd.createDecompressStream({ workers });
    let [sent, received] = [0, 0];
    stream.on('data', (chunk) => (received += chunk.length));
    for (const message of [...pieces(content, 900 * KiB), ...records.slice(0, 3)]) {
      stream.write(compressor.compressSync(message, 'flush'));
      sent += message.length;
      await eventually(() => expect(received).toBe(sent));
    }
    compressor.close();
    stream.destroy();
  });
});
