// Files that version 0.1.0 wrote from fixtures/sample.jsonl. Every later version must open them, so
// they are never written again: a new format adds a folder.
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { fixture, records, sample } from '../support/data.mjs';
import { decompressors } from '../support/every-api.mjs';
import { expectBytes } from '../support/harness.mjs';

const stored = (name) => fs.readFileSync(fixture(`stored-0.1.0/${name}`));
const content = sample.subarray(0, 20_000);

describe.each(decompressors)('%s', (_, decompress) => {
  test.each(['frame.zst', 'seekable.zst'])('opens %s', async (name) => {
    expectBytes(await decompress(stored(name)), content);
  });

  test('opens a frame with its dictionary', async () => {
    const dictionary = new zstd.Dictionary(stored('records.dict'));
    expect(dictionary.id).toBe(40_000);
    expectBytes(await decompress(stored('record.zst'), { dictionary }), records[0]);
  });

  test('opens a frame with its prefix', async () => {
    const prefix = content.subarray(100);
    expectBytes(await decompress(stored('patch.zst'), { prefix }), content);
  });
});

test('the seekable archive gives ranges', async () => {
  const reader = await zstd.openSeekable(stored('seekable.zst'));
  expect([reader.size, reader.frames]).toEqual([20_000, 5]);
  expectBytes(await reader.read(4000, 9000), content.subarray(4000, 13_000));
  await reader.close();
});

test('the dictionary still compresses', async () => {
  const packed = await zstd.compress(records[1], { dictionary: stored('records.dict') });
  expect(packed.length).toBeLessThan(zstd.compressSync(records[1]).length);
});

test('the serialized value comes back', async () => {
  const value = await zstd.deserialize(stored('value.zst'));
  expect(value.self).toBe(value);
  expect({ ...value, self: null }).toEqual({
    self: null,
    when: new Date(0),
    big: 2n ** 70n,
    names: new Map([['é', new Set([1, 2])]]),
    bytes: Uint8Array.of(1, 2, 3),
  });
});
