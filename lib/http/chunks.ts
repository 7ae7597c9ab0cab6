// Who owns the bytes of a reply.
import { allocate, borrow, giveBack, KiB, MiB } from '../engine/memory/scratch.js';

/**
 * A socket takes up to this much at once, so handlers get away with filling a buffer again as soon
 * as they have written it. We copy as much. Beyond it, bytes are ours until their callback.
 */
export const MAX_COPIED = 4 * MiB;
/** Less is not worth sharing. */
const MIN_SHARED = 64 * KiB;

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = allocate(bytes.length);
  copy.set(bytes);
  return copy;
}

/** node:zlib and Node's pool cut their chunks from slabs, whose other parts are not the reader's. */
export function owned(chunk: Buffer): Buffer {
  return chunk.length === chunk.buffer.byteLength ? chunk : copyOf(chunk);
}

/** Bytes that nobody changes until `release`, which must be called once. */
export interface Lease {
  readonly bytes: Uint8Array;
  release(this: void): void;
}

/** For bytes that are nobody else's. */
export const unmanaged = (bytes: Uint8Array): Lease => ({ bytes, release() {} });

/** Joins the users of some bytes. By their length, the latest that are in use. */
type InUse = Map<number, () => Lease>;
// Apart, since the memory of a snapshot is used again while a socket may still be reading its own.
const snapshots: InUse = new Map();
const encodedBodies: InUse = new Map();

/** A lease on bytes that equal these: one that other replies hold, or else what `make` gives. */
function shared(inUse: InUse, bytes: Uint8Array, make: (bytes: Uint8Array) => Lease): Lease {
  const { length } = bytes;
  if (length < MIN_SHARED) return make(bytes);
  const known = inUse.get(length)?.();
  if (known && Buffer.compare(known.bytes, bytes) === 0) return known;
  known?.release();
  return offer(inUse, make(bytes));
}

function offer(inUse: InUse, { bytes, release }: Lease): Lease {
  let users = 0;
  const lease = {
    bytes,
    release() {
      if (--users > 0) return;
      if (inUse.get(bytes.length) === join) inUse.delete(bytes.length);
      release();
    },
  };
  const join = () => (users++, lease);
  inUse.set(bytes.length, join);
  return join();
}

function inScratch(source: string | Uint8Array, size = source.length): Lease {
  const bytes = borrow(size);
  if (typeof source === 'string') bytes.write(source);
  else bytes.set(source);
  return { bytes, release: () => giveBack(bytes) };
}

/** A handler's `size` bytes, as they are now. They must not be handed to a socket. */
export function snapshot(body: string | Uint8Array, size: number): Lease {
  if (size > MAX_COPIED) return unmanaged(typeof body === 'string' ? Buffer.from(body) : body);
  return typeof body === 'string' ? inScratch(body, size) : shared(snapshots, body, inScratch);
}

/** However many slow clients wait for the same encoded body, they then hold it once. */
export const share = (encoded: Uint8Array): Lease => shared(encodedBodies, encoded, unmanaged);
