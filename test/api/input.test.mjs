import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import vm from 'node:vm';
import { expect, test } from 'vitest';
import * as zstd from 'zstd-mt';
import { sample } from '../support/data.mjs';
import { expectBytes, inChild, scratchFolder } from '../support/harness.mjs';

const content = sample.subarray(0, 4000);

/** The content, in the middle of a larger memory. */
function viewOf(Type) {
  const memory = new Uint8Array(3 * content.length).fill(1);
  memory.set(content, content.length);
  return new Type(memory.buffer, content.length, content.length / (Type.BYTES_PER_ELEMENT ?? 1));
}

function lie(view, size) {
  const claims = { length: size, byteLength: size, byteOffset: 0, buffer: new ArrayBuffer(9e4) };
  for (const [name, value] of Object.entries(claims)) Object.defineProperty(view, name, { value });
  return Object.assign(view, { subarray: () => new Uint8Array(7) });
}

const TYPES = ['Uint8Array', 'Float64Array', 'DataView'];

test.for(TYPES)(
  'a %s is read as it is, whatever realm it is of and its getters say',
  async (name) => {
    const Type = globalThis[name];
    const liars = [0, 9, 9e4].map((size) => lie(viewOf(Type), size));
    for (const view of [viewOf(vm.runInNewContext(name)), ...liars]) {
      expectBytes(zstd.decompressSync(zstd.compressSync(view)), content);
      expectBytes(zstd.decompressSync(await zstd.compress(view)), content);
      expectBytes(new zstd.Dictionary(view).bytes, content);
      expectBytes(zstd.skippableFrame(view).subarray(8), content);
    }
  },
);

test('a target that claims more room than it has is too small', () => {
  const target = lie(viewOf(Uint8Array), 9e4);
  expect(() => zstd.decompressIntoSync(target, zstd.compressSync(sample))).toThrow(
    expect.objectContaining({ code: 'ZSTD_TARGET_TOO_SMALL' }),
  );
});

test('what only looks like bytes is refused', async () => {
  for (const fake of [Object.create(Uint8Array.prototype), new Proxy(new Uint8Array(9), {})]) {
    await expect(zstd.compress(fake)).rejects.toThrow(TypeError);
  }
});

test("archives and lines need none of the globals that a DOM's test environment replaces", async () => {
  const path = scratchFolder()('lines.zst');
  fs.writeFileSync(path, zstd.compressSync(Buffer.from('é\n', 'utf16le'), { seekable: true }));
  const main = async (zstd, _data, href) => {
    const url = new URL(href);
    Object.assign(globalThis, { URL: class {}, TextDecoder: undefined });
    const [reader, file] = [await zstd.openSeekable(url), await zstd.open(url.pathname)];
    const { value } = await file.lines({ encoding: 'utf-16le' }).next();
    await Promise.all([reader.close(), file.close()]);
    return [reader.size, value];
  };
  expect(await inChild(main, { argument: pathToFileURL(path).href })).toEqual([4, 'é']);
});
