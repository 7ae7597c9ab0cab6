import { allocate } from '../engine/memory/scratch.js';

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}

/** node:zlib and Node's pool cut their chunks from slabs, whose other parts are not the reader's. */
export function owned(chunk: Buffer): Buffer {
  return chunk.length === chunk.buffer.byteLength ? chunk : copyOf(chunk);
}
