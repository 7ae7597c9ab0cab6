// Which loops decode a block depends on the workers, the cores and how the input arrives. What the
// caller is told must not.
import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { KiB, noise, records } from '../support/data.mjs';
import { decompressors } from '../support/every-api.mjs';
import { frame, rawBlock, rleBlock } from '../support/frames.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const WINDOW = 16 * KiB;
const history = noise(WINDOW);
const EMPTY_COMPRESSED = Buffer.of(2 << 1, 0, 0);

/** A compressed block with no literals, and one match of 3 bytes from `offset` back. */
function matchBlock(offset) {
  const value = offset + 3;
  const code = 31 - Math.clz32(value);
  // The highest bit of the value is the mark at which the bitstream starts.
  return Buffer.of((8 << 3) | (2 << 1), 0, 0, 0, 1, 0x54, 0, code, 0, value & 255, value >> 8);
}

/** `block` after `count` windows of content, in a frame that states its size and one that does not. */
function framesWith(block, size, count) {
  const blocks = [...Array(count).fill(rawBlock(history, false)), block, rawBlock('end')];
  const claim = count * WINDOW + size + 3;
  return [frame(blocks, { windowLog: 14, claim }), frame(blocks, { windowLog: 14 })];
}

const OF_EACH_KIND = ['decompress', 'decompressSync', 'decompressFile', 'createDecompressStream'];

describe.each(decompressors.filter(([name]) => OF_EACH_KIND.includes(name)))(
  '%s',
  (_, decompress) => {
    /** Short frames stay with libzstd, and long ones come to our loops unless there are no workers. */
    async function everyWay(block, size, check) {
      for (const count of [2, 61]) {
        for (const input of framesWith(block, size, count)) {
          for (const workers of [0, 'auto']) {
            await check(
              () => decompress(input, { workers }),
              Buffer.alloc(count * WINDOW, history),
            );
          }
        }
      }
    }
    const gives = (added) => async (call, before) =>
      expectBytes(await call(), Buffer.concat([before, added, Buffer.from('end')]));
    const refuses = async (call) => expect((await failure(call)).code).toBe('ZSTD_CORRUPT');

    it('passes over a compressed block of no bytes', () =>
      everyWay(EMPTY_COMPRESSED, 0, gives(Buffer.alloc(0))));

    it('refuses a block that is larger than the window', () =>
      everyWay(rleBlock(WINDOW + 1, false), WINDOW + 1, refuses));

    it('takes a match from the far end of the window, and none from beyond it', async () => {
      await everyWay(matchBlock(WINDOW), 3, gives(history.subarray(0, 3)));
      await everyWay(matchBlock(WINDOW + 1), 3, refuses);
    });
  },
);

it('passes over a compressed block of no bytes in a frame that libzstd takes in one call', () => {
  const input = frame([EMPTY_COMPRESSED, rawBlock('end')], { claim: 3 });
  expect(String(zstd.decompressSync(input))).toBe('end');
});

it('gives the workspace of our loops back once a frame goes on in small blocks', () => {
  const compressor = new zstd.Compressor({ level: 1 });
  const decompressor = new zstd.Decompressor();
  const send = (messages) => {
    const parts = messages.map((message) => compressor.compressSync(message, 'flush'));
    expectBytes(decompressor.decompressSync(Buffer.concat(parts)), Buffer.concat(messages));
    return decompressor.memoryUsage;
  };
  const small = Array.from({ length: 1500 }, (_, i) => records[i % records.length].subarray(0, 60));
  const large = [Buffer.alloc(2000 * KiB, Buffer.concat(records))];
  const [first, second, third] = [large, small, large].map(send);
  expect([first - second > 3000 * KiB, third]).toEqual([true, first]);
  compressor.close();
  decompressor.close();
});
