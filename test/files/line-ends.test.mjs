import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compressSync, open } from 'zstd-mt';
import { fuzzOptions } from '../support/fuzz.mjs';
import { scratchFolder } from '../support/harness.mjs';

/** With a seek table, each frame reaches the reader as a piece of its own. */
async function opened(path, bytes, frameSize = 2 ** 20) {
  fs.writeFileSync(path, compressSync(bytes, { seekable: true, frameSize }));
  const file = await open(path);
  await file.seek(bytes.length);
  await file.seek(0);
  return file;
}

const ENCODERS = {
  'utf-8': (text) => Buffer.from(text),
  'utf-16le': (text) => Buffer.from(text, 'utf16le'),
  'utf-16be': (text) => Buffer.from(text, 'utf16le').swap16(),
};

test('fuzz: any mix of line ends gives the lines and their positions, however it is cut', async () => {
  const path = scratchFolder()('text.zst');
  // The last two hold the bytes of CR and LF in UTF-16.
  const text = fc.string({ unit: fc.constantFrom(...'\r\r\n\naé\u0d0a\u0a0d'), maxLength: 20 });
  const property = fc.asyncProperty(
    text,
    fc.constantFrom(...Object.keys(ENCODERS)),
    fc.constantFrom('lf', 'any'),
    fc.constantFrom(1, 2, 3, 99),
    async (text, encoding, lineEnd, frameSize) => {
      const encode = ENCODERS[encoding];
      const pattern = lineEnd === 'any' ? /([^]*?)(\r\n?|\n|$)/g : /([^]*?)(\r?\n|$)/g;
      const expected = [...text.matchAll(pattern)]
        .filter(([all]) => all)
        .map(({ 0: all, 1: line, index }) => [line, encode(text.slice(0, index) + all).length]);
      const maxLineLength = Math.max(1, ...expected.map(([line]) => encode(line).length));
      const file = await opened(path, encode(text), frameSize);
      const seen = [];
      for await (const line of file.lines({ encoding, lineEnd, maxLineLength })) {
        seen.push([line, file.position]);
      }
      await file.close();
      expect(seen).toEqual(expected);
    },
  );
  await fc.assert(property, fuzzOptions(150));
});

test('each iterator cuts by its own options, and a lone CR is content by default', async () => {
  const file = await opened(scratchFolder()('text.zst'), Buffer.from('a\rb\nc\rd\n'));
  expect((await file.lines().next()).value).toBe('a\rb');
  expect((await file.lines({ lineEnd: 'any' }).next()).value).toBe('c');
  expect(() => file.lines({ lineEnd: 'cr' })).toThrow(/'lf', 'any'/);
  await file.close();
});
