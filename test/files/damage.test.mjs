// What is sound before damage is given out before the error.
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { compressSync, open } from 'zstd-mt';
import { records, sample } from '../support/data.mjs';
import { expectBytes, failure, scratchFolder } from '../support/harness.mjs';

function opened(...parts) {
  const path = scratchFolder()('damaged.zst');
  fs.writeFileSync(path, Buffer.concat(parts));
  return open(path);
}

describe.for([
  ['ZSTD_TRUNCATED', compressSync(sample).subarray(0, 30)],
  ['ZSTD_NOT_ZSTD', Buffer.from('stray bytes')],
  ['ZSTD_CORRUPT', Buffer.from('28b52ffd0058ffffff', 'hex')],
])('before %s', ([code, damage]) => {
  test.for([
    ['many lines', sample, 'lf', records.map(String)],
    ['a line shorter than a byte-order mark', 'a\n', 'lf', ['a']],
    ['a line that ends in CR', 'first\rsecond\r', 'any', ['first', 'second']],
    ['no line that is cut', 'first\nsec', 'lf', ['first']],
  ])('lines gives %s', async ([, content, lineEnd, expected]) => {
    const file = await opened(compressSync(content), damage);
    const lines = [];
    const error = await failure(async () => {
      for await (const line of file.lines({ lineEnd })) lines.push(line);
    });
    expect([lines, error.code]).toEqual([expected, code]);
    await file.close();
  });

  test('reads give every byte', async () => {
    const file = await opened(compressSync(sample), damage);
    const chunks = [];
    const error = await failure(async () => {
      for (let chunk; (chunk = await file.read(65_536)).length > 0;) chunks.push(chunk);
    });
    expectBytes(Buffer.concat(chunks), sample);
    expect(error.code).toBe(code);
    await file.close();
  });

  test('a caller who takes a short read for the end still hears of it', async () => {
    const file = await opened(compressSync('short'), damage);
    expectBytes(await file.read(1000), 'short');
    await expect(file.close()).rejects.toMatchObject({ code });
  });

  test('a read of all the rest fails', async () => {
    const file = await opened(compressSync('short'), damage);
    await expect(file.read()).rejects.toMatchObject({ code });
    await file.close();
  });
});

test('a read that reaches a wrong checksum gives nothing', async () => {
  const frame = compressSync(sample);
  frame[frame.length - 1] ^= 1;
  const file = await opened(frame);
  await expect(file.read(2 * sample.length)).rejects.toMatchObject({ code: 'ZSTD_CHECKSUM' });
  await file.close();
});
