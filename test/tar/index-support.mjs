// Writes an index and its seek table from their descriptions, with none of the code that reads them.
import { compressSync, skippableFrame } from 'zstd-mt';

function numbers(...pairs) {
  return Buffer.concat(
    pairs.map(([value, size]) => {
      const bytes = Buffer.alloc(size);
      bytes.writeUIntLE(value, 0, size);
      return bytes;
    }),
  );
}

export function recordOf({ flag = '0', mode, headerBlocks = 1, size, mtime, path, link = '' }) {
  const names = [path, link].map((name) => Buffer.from(name));
  const sizes = names.map(({ length }) => [length, 2]);
  const head = numbers([mode, 2], [headerBlocks, 2], [size, 6], [mtime, 6], ...sizes);
  return Buffer.concat([Buffer.from(flag), head, ...names]);
}

/** From records, or from their bytes. */
export function indexOf(records) {
  const body = compressSync(
    Buffer.isBuffer(records) ? records : Buffer.concat(records.map(recordOf)),
  );
  return skippableFrame(Buffer.concat([Buffer.from('tarindex'), numbers([1, 4]), body]), 0xa);
}

export function withIndex(tar, index) {
  const frame = compressSync(tar);
  const entries = numbers([frame.length, 4], [tar.length, 4], [index.length, 4], [0, 4]);
  const footer = numbers([2, 4], [0, 1], [0x8f92eab1, 4]);
  return Buffer.concat([frame, index, skippableFrame(Buffer.concat([entries, footer]), 0xe)]);
}
