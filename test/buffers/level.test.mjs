import { expect, test } from 'vitest';
import { compress, compressSync, serialize } from 'zstd-mt';
import { sample } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';

const input = sample.subarray(0, 20_000);

test.for([-5, 0, 1, 19])('the number %i in place of the options is the level', async (level) => {
  const expected = compressSync(input, { level });
  expectBytes(await compress(input, level), expected);
  expectBytes(compressSync(input, level), expected);
});

test.for([23, 1.5, NaN])('%d is no level', async (level) => {
  await expect(compress(input, level)).rejects.toThrow(/"level" must be an integer/);
});

test('an index from map is never taken for a level', async () => {
  const results = await Promise.allSettled([compress, serialize].flatMap((f) => ['a', 'b'].map(f)));
  expect(results.map(({ reason }) => reason?.name)).toEqual(Array(4).fill('TypeError'));
  expect(() => ['a'].map(compressSync)).toThrow(/\(x\) => compress\(x\)/);
});
