import { types } from 'node:util';
import { wrongType, ZstdError } from './errors.js';

/** An ArrayBuffer, a SharedArrayBuffer or any view of one. */
export type BinaryInput = ArrayBufferLike | ArrayBufferView;
/** A Buffer over an ArrayBuffer, never a SharedArrayBuffer, in the words of any TypeScript. */
export type Bytes = ReturnType<typeof Buffer.alloc>;
/** Bytes, or a string to be taken as UTF-8. */
export type Input = string | BinaryInput;

const BINARY = 'a Buffer, a typed array, a DataView or an ArrayBuffer';

function viewOf(value: unknown): Uint8Array | undefined {
  // A view that has lost its memory reads as empty; only using it tells the two apart, by throwing.
  if (types.isTypedArray(value) && value.length === 0) value.keys();
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : undefined;
}

/** A byte view of binary input, with no copy. */
export function binaryBytes(value: unknown, name: string, takes = BINARY): Uint8Array {
  if (value instanceof Uint8Array && value.length > 0) return value;
  let view;
  try {
    view = viewOf(value);
  } catch {
    throw new TypeError(`"${name}" has been transferred or shrunk, and its bytes are gone`);
  }
  if (!view) throw wrongType(name, takes, value);
  return view;
}

export function inputBytes(value: unknown, name = 'input'): Uint8Array {
  if (typeof value === 'string') return Buffer.from(value);
  return binaryBytes(value, name, `a string, ${BINARY}`);
}

/** For memory of the caller's that is used across turns of the event loop. */
export function checkUnmoved(bytes: Uint8Array, length: number, name: string): void {
  if (bytes.length === length) return;
  throw new ZstdError(
    'ZSTD_STATE',
    `The ${name} was transferred or resized during the call. Wait for the call, or pass a copy.`,
  );
}
