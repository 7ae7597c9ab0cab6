// The Buffers that users get.
import type { Bytes } from '../../input.js';
import { allocate, KiB } from './scratch.js';

const SLAB_SIZE = 32 * KiB;
const SHARED_UP_TO = 4 * KiB;

let slab = new ArrayBuffer(0);
let slabUsed = 0;

/**
 * Memory for a result, to be filled whole and at once. Small ones share a zeroed slab. As with Node's
 * own pool, `postMessage` cannot take that, but a byte stream can: keep none, and use `allocate`.
 */
export function newResult(size: number): Bytes {
  if (size > SHARED_UP_TO || size === 0) return allocate(size);
  if (slabUsed + size > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_SIZE);
    slabUsed = 0;
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(slab);
  }
  const result = Buffer.from(slab, slabUsed, size);
  slabUsed += (size + 7) & ~7;
  return result;
}

export function copyAsResult(bytes: Uint8Array): Bytes {
  const result = newResult(bytes.length);
  result.set(bytes);
  return result;
}

/** A copy that no user's result shares memory with. */
export function privateCopy(bytes: Uint8Array): Bytes {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}
