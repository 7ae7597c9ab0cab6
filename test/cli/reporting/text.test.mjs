import fc from 'fast-check';
import { expect, test } from 'vitest';
import { progressLine } from '../../../dist/cli/reporting/progress-bar.js';
import { printable } from '../../../dist/cli/reporting/text.js';
import { nativePath, pathFromBytes } from '../../../dist/fs/paths.js';
import { MiB } from '../../support/data.mjs';
import { fuzzOptions } from '../../support/fuzz.mjs';
import { expectBytes } from '../../support/harness.mjs';

test('any bytes survive as a name, and are shown without control characters', () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    const name = pathFromBytes(Buffer.from(bytes));
    expectBytes(Buffer.from(nativePath(name)), bytes);
    expect(printable(name)).not.toMatch(/[\p{Cc}\p{Cs}]/u);
  });
  fc.assert(property, fuzzOptions(500));
  expect(printable('é\x1b[2J\n\udcff\u202e')).toBe('é\\x1b[2J\\x0a\\xff\\u202e');
  expect(printable('redis://me:p@ss@host:1')).toBe('redis://***@host:1');
});

test('the progress line has every figure, and fits any terminal', () => {
  const standing = { consumed: 100 * MiB, produced: 25 * MiB, total: 400 * MiB, seconds: 25 };
  const line = (columns) => progressLine({ ...standing, level: 7, files: 1 }, columns);
  expect(line(80)).toBe('[====            ] 25%  4.00 MiB/s  ratio 4.00  level 7  1:15 left');
  for (let columns = 1; columns < 80; columns++) expect(line(columns).length).toBeLessThan(columns);
});
