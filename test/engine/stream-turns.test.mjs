import { expect, it } from 'vitest';
import { inChild } from '../support/harness.mjs';

// With no budget, one stream of each class of cost has a turn at a time.
const env = { ZSTD_MT_MEMORY: '0' };

it('has streams with much content wait for a turn, and messages not', async () => {
  const seen = await inChild(
    async (zstd, { MiB, text }) => {
      const { Kind, Place } = require('./dist/engine/loop/admission.js');
      const { bomb } = require('./test/support/frames.mjs');
      const blocker = new Place({ wake() {} }, { cost: 1 }, Kind.Stream);
      const input = text(MiB);
      const streams = [
        zstd.createCompressStream({ level: 1 }).end(input),
        zstd.createDecompressStream().end(zstd.compressSync(Buffer.alloc(MiB))),
        zstd.createDecompressStream().end(bomb(MiB)),
      ];
      const outputs = streams.map((stream) => stream.toArray());
      const [compressor, decompressor] = [new zstd.Compressor(), new zstd.Decompressor()];
      let echoed = 0;
      for (let at = 0; at < MiB; at += 2 ** 14) {
        const packet = await compressor.compress(input.subarray(at, at + 2 ** 14), 'flush');
        echoed += (await decompressor.decompress(packet)).length;
      }
      const waited = streams.map(({ progress }) => progress.ingested ?? progress.consumed);
      blocker.leave();
      const [packed, ...contents] = (await Promise.all(outputs)).map((each) => Buffer.concat(each));
      const sizes = [zstd.decompressSync(packed), ...contents].map(({ length }) => length / MiB);
      return { echoed: echoed / MiB, waited, sizes };
    },
    { env },
  );
  expect(seen).toEqual({ echoed: 1, waited: [0, 0, 0], sizes: [1, 1, 1] });
});

it('gets on with streams that wait for each other, beside ones whose ends have stopped', async () => {
  const results = await inChild(
    async (zstd, { MiB, noise, pieces }) => {
      const { Readable } = require('node:stream');
      const input = noise(3 * MiB);
      // Neither is ever closed: one is not read, and the other not ended.
      zstd.createCompressStream({ workers: 0 }).end(Buffer.concat([input, input]));
      zstd.createCompressStream().resume().write(input.subarray(0, MiB));
      await new zstd.Compressor().compress(input.subarray(0, MiB));

      const source = Readable.from(pieces(input, 65_536));
      const chain = () =>
        source.pipe(zstd.createCompressStream()).pipe(zstd.createDecompressStream()).toArray();
      const outputs = await Promise.all([chain(), chain(), chain()]);
      return outputs.map((chunks) => Buffer.concat(chunks).equals(input));
    },
    { env },
  );
  expect(results).toEqual([true, true, true]);
});
