import { once } from 'node:events';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { Found, FrameScanner } from '../../dist/format/scanner.js';
import { MiB, noise, pieces, sample, text } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, through } from '../support/harness.mjs';

const material = Buffer.concat([text(2 * MiB), noise(MiB), Buffer.alloc(MiB), text(MiB, 2)]);
const between = (min, max) => fc.integer({ min, max });
/** Spread over the orders of magnitude, and often right beside a power of two. */
const sizeUpTo = (log) =>
  fc
    .tuple(between(0, log), fc.oneof(between(-2, 2), between(-(2 ** 20), 0)))
    .map(([power, offset]) => Math.max(2 ** power + (offset % 2 ** power), 1));
const data = (log) =>
  fc.tuple(between(0, 3 * MiB), sizeUpTo(log)).map(([at, size]) => [at, at + size - 1]);
const optional = (record) => fc.record(record, { requiredKeys: [] });

const options = optional({
  level: between(-3, 7),
  workers: between(0, 3),
  checksum: fc.boolean(),
  long: between(18, 22),
  frameSize: sizeUpTo(22).map((size) => size + 3000),
  seekable: fc.boolean(),
  params: optional({
    windowLog: between(10, 21),
    jobSize: fc.constant(2 ** 19),
    rsyncable: fc.boolean(),
    targetCBlockSize: between(1340, 9000),
    contentSizeFlag: fc.boolean(),
  }),
});
const history = fc.constantFrom(undefined, 'dictionary', 'prefix');
const using = (kind) => (kind ? { [kind]: sample } : {});

it('any data, options, writes, flushes and reads give back the input', async () => {
  const write = fc.tuple(data(21), fc.constantFrom(undefined, undefined, 'flush', 'endFrame'));
  const property = fc.asyncProperty(
    fc.array(write, { maxLength: 6 }),
    options,
    history,
    sizeUpTo(20),
    async (writes, chosen, kind, readSize) => {
      const stream = zstd.createCompressStream({ ...chosen, ...using(kind) });
      const chunks = [];
      stream.on('data', (chunk) => chunks.push(chunk));
      for (const [range, then] of writes) {
        stream.write(material.subarray(...range));
        if (then) void stream[then]();
      }
      await once(stream.end(), 'end');
      const [input, output] = [
        Buffer.concat(writes.map(([range]) => material.subarray(...range))),
        Buffer.concat(chunks),
      ];
      expect(stream.progress).toMatchObject({ consumed: input.length, flushed: output.length });
      expectBytes(await zstd.decompress(output, using(kind)), input);
      const reads = pieces(output, Math.max(readSize, output.length >> 9));
      expectBytes(await through(zstd.createDecompressStream(using(kind)), reads), input);
      if (chosen.seekable)
        expectBytes(await (await zstd.openSeekable(output, using(kind))).read(0, Infinity), input);
    },
  );
  await fc.assert(property, fuzzOptions(200));
});

it('any messages and maxLength give back the input', () => {
  const message = fc.tuple(data(20), fc.constantFrom('continue', 'flush'));
  const property = fc.property(
    fc.array(message, { maxLength: 6 }),
    between(0, 2),
    sizeUpTo(20),
    (messages, workers, length) => {
      const [compressor, decompressor] = [
        new zstd.Compressor({ workers }),
        new zstd.Decompressor(),
      ];
      const [sent, received] = [[], []];
      for (const [range, mode] of [...messages, [[0, 0], 'end']]) {
        sent.push(material.subarray(...range));
        let packet = compressor.compressSync(sent.at(-1), mode);
        do {
          received.push(decompressor.decompressSync(packet, { maxLength: length + 2000 }));
          packet = '';
        } while (!decompressor.needsInput && !decompressor.eof);
        if (mode !== 'continue') expectBytes(Buffer.concat(received), Buffer.concat(sent));
      }
      expect(decompressor.eof).toBe(true);
    },
  );
  fc.assert(property, fuzzOptions(100));
});

const flips = fc.array(fc.tuple(fc.nat(), between(0, 7)), { minLength: 1, maxLength: 3 });
function flipped(bytes, changes) {
  const copy = Buffer.from(bytes);
  for (const [at, bit] of changes) copy[at % copy.length] ^= 1 << bit;
  return copy;
}

it('fuzz: flipped bits in a checksummed frame give the content or a ZstdError', async () => {
  const property = fc.asyncProperty(
    data(13),
    fc.boolean(),
    flips,
    async (range, contentSizeFlag, changes) => {
      const input = material.subarray(...range);
      const damaged = flipped(zstd.compressSync(input, { params: { contentSizeFlag } }), changes);
      // One flip that clears the checksum flag, and one that lengthens a raw block over the
      // checksum, make a valid frame of other bytes. No decoder could tell.
      fc.pre(changes.length === 1 || (damaged[4] & 0x04) !== 0);
      const results = [
        zstd.decompress(damaged),
        through(zstd.createDecompressStream(), pieces(damaged, 301)),
      ];
      for (const { value, reason } of await Promise.allSettled(results)) {
        if (reason) expect(reason).toBeInstanceOf(zstd.ZstdError);
        else expectBytes(value, input);
      }
    },
  );
  await fc.assert(property, fuzzOptions(1500));
});

it('fuzz: frames are split at the same places however the input is cut or damaged', () => {
  const part = fc
    .tuple(data(9), fc.boolean())
    .map(([range, skippable]) =>
      (skippable ? zstd.skippableFrame : zstd.compressSync)(material.subarray(...range)),
    );
  const ends = (bytes, size) => {
    const [scanner, found] = [new FrameScanner(), []];
    for (const [i, piece] of [...pieces(bytes, size)].entries()) {
      for (let at = 0, more = true; more; more = scanner.found !== Found.Nothing) {
        at = scanner.scan(piece, at);
        if (scanner.found === Found.FrameEnd) found.push(i * size + at);
      }
    }
    return found;
  };
  const property = fc.property(
    fc.array(part, { minLength: 1 }),
    flips,
    between(1, 30),
    (parts, changes, size) => {
      const whole = Buffer.concat(parts);
      let sum = 0;
      expect(ends(whole, size)).toEqual(parts.map(({ length }) => (sum += length)));
      const damaged = flipped(whole, changes);
      expect(ends(damaged, size)).toEqual(ends(damaged, damaged.length));
    },
  );
  fc.assert(property, fuzzOptions(500));
});
