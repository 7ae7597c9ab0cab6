// Private buffers, reused because fresh pages cost more than coding them. No user ever sees one, so
// threads may work in them.
import { memoryError } from '../../errors.js';
import type { Bytes } from '../../input.js';
import { addon } from '../addon.js';
import { cores } from '../cores.js';
import { onIdle } from './idle.js';

export const KiB = 1024;
export const MiB = 1024 * KiB;

const HUGE_PAGE = 2 * MiB;
const SMALLEST_CLASS = 10;

/** A power of two, and enough over it for the compress bound of that much. */
const capacityOf = (sizeClass: number) => 65 * (1 << (sizeClass - 6)) + 256;

function classOf(size: number): number {
  const floor = Math.max(31 - Math.clz32(size), SMALLEST_CLASS);
  return size <= capacityOf(floor) ? floor : floor + 1;
}

let spare: ArrayBufferLike[][] = [];
let spareBytes = 0;
/** For each class, the fewest that have been spare since `shedScratch`. */
let unneeded: number[] = [];

onIdle(() => {
  for (const buffer of spare.flat()) addon.discard(buffer);
  spare = [];
  unneeded = [];
  spareBytes = 0;
});

/** Frees the buffers that nobody has needed since the last call, and gives their size. */
export function shedScratch(): number {
  const before = spareBytes;
  unneeded = spare.map((buffers, sizeClass) => {
    for (const buffer of buffers.splice(0, unneeded[sizeClass] ?? 0)) {
      spareBytes -= buffer.byteLength;
      addon.discard(buffer);
    }
    return buffers.length;
  });
  return before - spareBytes;
}

/** A Buffer of V8's own that shares its memory with no other. It is not cleared. */
export function allocate(size: number): Bytes {
  let buffer;
  try {
    buffer = Buffer.allocUnsafeSlow(size);
  } catch (error) {
    throw memoryError(error);
  }
  if (size >= HUGE_PAGE) addon.advise(buffer);
  return buffer;
}

/** Holds stale bytes. Give it, or any view of it, back at most once. */
export function borrow(size: number): Buffer {
  const sizeClass = classOf(size);
  const buffers = spare[sizeClass];
  let memory = buffers?.pop();
  if (buffers && buffers.length < (unneeded[sizeClass] ?? 0)) unneeded[sizeClass] = buffers.length;
  if (memory) spareBytes -= memory.byteLength;
  else memory = allocate(capacityOf(sizeClass)).buffer;
  return Buffer.from(memory, 0, size);
}

export function giveBack({ buffer }: Uint8Array): void {
  const size = buffer.byteLength;
  if (size === 0) return;
  if (spareBytes + size > (16 + 4 * cores()) * MiB) return addon.discard(buffer);
  (spare[classOf(size)] ??= []).push(buffer);
  spareBytes += size;
}
