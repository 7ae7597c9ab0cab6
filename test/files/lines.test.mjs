import fs from 'node:fs';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import * as zstd from 'zstd-mt';
import { ByteCursor } from '../../dist/files/lines/byte-cursor.js';
import { lineSettings, LineSplitter } from '../../dist/files/lines/splitter.js';
import { MiB, pieces, sample } from '../support/data.mjs';
import { fuzzOptions } from '../support/fuzz.mjs';
import { expectBytes, failure, scratchFolder } from '../support/harness.mjs';

async function opened(content) {
  const path = scratchFolder()('z');
  fs.writeFileSync(path, zstd.compressSync(content));
  const file = await zstd.open(path);
  onTestFinished(() => file.close());
  return file;
}

async function linesOf(content, options, lines = []) {
  for await (const line of (await opened(content)).lines(options)) lines.push(line);
  return lines;
}

const SAVED_AS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
};

it.each(Object.entries(SAVED_AS))(
  'gives the same lines from %s, whatever ends them',
  async (_, save) => {
    // U+0A00 and U+010A hold the bytes of a UTF-16 newline, out of step.
    const lines = Array.from({ length: 40_000 }, (_, i) =>
      i % 9 ? `${i} é😀\u0a00\u0100\u0a41Ċ` : '',
    );
    lines.push('x'.repeat(MiB), 'last');
    for (const text of [lines.join('\n'), `${lines.join('\r\n')}\r\n`]) {
      expect((await linesOf(save(text))).join('|') === lines.join('|')).toBe(true);
    }
    expect(await linesOf(save(''))).toEqual([]);
  },
);

it('names the line that is invalid, after giving those before it', async () => {
  const latin = Buffer.concat([sample, Buffer.from('caf\xe9 \x80\nend', 'latin1')]);
  const seen = [];
  const error = await failure(() => linesOf(latin, {}, seen));
  expect(seen).toEqual(sample.toString().trimEnd().split('\n'));
  expect(error.line).toBe(seen.length + 1);
  expect(error.message).toMatch(new RegExp(`^Line ${error.line} .* encoding option`));
  expect((await linesOf(latin, { encoding: 'windows-1252' })).at(-2)).toBe('café €');
  expect((await linesOf(latin, { encoding: 'latin1' })).at(-2)).toBe('café \x80');
});

it.each([
  ['a cut character', Buffer.from('a\né').subarray(0, -1), 2],
  ['a lone surrogate', Buffer.from('\ufeffa\n\ud800\n', 'utf16le'), 2],
  ['UTF-16 with no mark', Buffer.from('{}\n', 'utf16le'), 1],
  ['UTF-32', Buffer.from('fffe000061000000', 'hex'), 1],
])('refuses %s', async (_, content, line) => {
  expect(await failure(() => linesOf(content))).toMatchObject({ code: 'ZSTD_CORRUPT', line });
});

it('refuses a line over the limit, and an unknown encoding', async () => {
  expect(await linesOf('abc\r\nabc', { maxLineLength: 3 })).toEqual(['abc', 'abc']);
  for (const content of ['a\nabcd\nb', `a\n${'x'.repeat(9 * MiB)}`]) {
    const error = await failure(() => linesOf(content, { maxLineLength: 3 }));
    expect(error).toMatchObject({
      code: 'ZSTD_OUTPUT_LIMIT',
      line: 2,
      message: expect.stringContaining('maxLineLength'),
    });
  }
  expect(await failure(() => linesOf('', { encoding: 'klingon' }))).toBeInstanceOf(RangeError);
});

it('leaves the position after the last line taken', async () => {
  const file = await opened('é\r\ntwo\nthree\nfour');
  expect((await file.lines().next()).value).toBe('é');
  expect(file.position).toBe(4);
  expectBytes(await file.read(4), 'two\n');
  expect((await file.lines().next()).value).toBe('three');
});

async function split(bytes, size) {
  const source = pieces(bytes, size);
  const splitter = new LineSplitter(new ByteCursor({ next: async () => source.next() }));
  const lines = [];
  while (await splitter.load(lineSettings())) {
    for (let line; (line = splitter.take()) !== undefined;) lines.push(line);
  }
  return lines;
}

it('fuzz: any lines, in any encoding, cut anywhere', async () => {
  const line = fc.string({ unit: 'binary' }).map((text) => `.${text.replace(/[\r\n\0]/g, '')}`);
  const property = fc.asyncProperty(
    fc.array(line),
    fc.constantFrom(...Object.values(SAVED_AS)),
    fc.constantFrom('\n', '\r\n'),
    fc.integer({ min: 1, max: 40 }),
    async (lines, save, ending, size) => {
      expect(await split(save(lines.join(ending)), size)).toEqual(lines);
    },
  );
  await fc.assert(property, fuzzOptions(200));
});

it('fuzz: any bytes give their text or a ZstdError', async () => {
  const byte = fc.constantFrom(0, 10, 13, 65, 0x80, 0xa9, 0xc3, 0xe2, 0xf0, 0xfe);
  const property = fc.asyncProperty(
    fc.array(byte),
    fc.integer({ min: 1, max: 9 }),
    async (list, size) => {
      const bytes = Buffer.from(list);
      const lines = await split(bytes, size).catch(
        (error) => void expect(error).toBeInstanceOf(zstd.ZstdError),
      );
      if (lines)
        expectBytes(
          Buffer.from(lines.join('')),
          Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, ''), 'latin1'),
        );
    },
  );
  await fc.assert(property, fuzzOptions(500));
});

it('gives every line, whenever the position is read', async () => {
  const file = await opened(sample);
  const positions = [];
  const look = async (ticks) => {
    for (let i = 0; i < ticks; i++) await null;
    positions.push(file.position);
  };
  let size = 0;
  for await (const line of file.lines()) {
    size += Buffer.byteLength(line) + 1;
    expect(file.position).toBe(size);
    void look(size % 9);
  }
  expect(size).toBe(sample.length);
  expect(positions).toEqual(positions.toSorted((a, b) => a - b));
});

it('goes on after a line that it has refused, unless the options now suit that line', async () => {
  const file = await opened(
    Buffer.from(`a\n\xe9\r\nb\n${'x'.repeat(MiB)}\n\xe8\nc\n\xe7`, 'latin1'),
  );
  const seen = [];
  for (const encoding of ['utf-8', 'utf-8', 'utf-8', 'ascii', 'utf-8', 'utf-8', 'latin1']) {
    try {
      for await (const line of file.lines({ encoding, maxLineLength: 9 })) seen.push(line);
    } catch ({ code, line }) {
      seen.push(`${code} ${line}`);
    }
  }
  const invalid = (...lines) => lines.map((line) => `ZSTD_CORRUPT ${line}`);
  const long = 'ZSTD_OUTPUT_LIMIT 4';
  expect(seen).toEqual([
    'a',
    ...invalid(2),
    'b',
    long,
    ...invalid(5, 5, 5),
    'c',
    ...invalid(7),
    'ç',
  ]);
});
