import fs from 'node:fs';
import { constants, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { gunzip } from '../../../dist/cli/formats/gzip.js';
import { openSource } from '../../../dist/cli/inputs/source.js';
import { KiB, text } from '../../support/data.mjs';
import { expectBytes, scratchFolder } from '../../support/harness.mjs';

const content = text(700 * KiB);
const whole = gzipSync(content);
const unfinished = gzipSync(content, { finishFlush: constants.Z_SYNC_FLUSH });

async function decode(...parts) {
  const path = scratchFolder()('a.gz');
  fs.writeFileSync(path, Buffer.concat(parts));
  const source = await openSource(path);
  const given = [];
  const write = async (bytes) => void given.push(Buffer.from(bytes));
  const outcome = await gunzip(source, write).catch((error) => error);
  source.close();
  return { outcome, given: Buffer.concat(given) };
}

test('members follow each other, empty ones too', async () => {
  const { outcome, given } = await decode(whole, gzipSync(''), gzipSync('end', { level: 0 }));
  expect(outcome.bytesWritten).toBe(content.length + 3);
  expectBytes(given, `${content}end`);
});

test.each([
  ['an invalid block', [unfinished, Buffer.alloc(99, 0xff)], /invalid block type/],
  ['a cut', [unfinished], /unexpected end/],
  ['a cut trailer', [whole.subarray(0, -3)], /unexpected end/],
  ['a wrong checksum', [whole.subarray(0, -8), Buffer.alloc(8)], /incorrect data check/],
  ['stray text', [whole, Buffer.from('stray text')], /incorrect header/],
  ['stray zeros', [whole, Buffer.alloc(9)], /is not gzip/],
])('all the content before %s is given out', async (_, parts, message) => {
  const { outcome, given } = await decode(...parts);
  expect(outcome.message).toMatch(message);
  expectBytes(given, content);
});
