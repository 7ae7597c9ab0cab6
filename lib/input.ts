import { types } from 'node:util';
import { wrongType, ZstdError } from './errors.js';

/** An ArrayBuffer, a SharedArrayBuffer or any view of one. */
export type BinaryInput = ArrayBufferLike | ArrayBufferView;
/** A Buffer over an ArrayBuffer, never a SharedArrayBuffer, in the words of any TypeScript. */
export type Bytes = ReturnType<typeof Buffer.alloc>;
/** Bytes, or a string to be taken as UTF-8. */
export type Input = string | BinaryInput;

const BINARY = 'a Buffer, a typed array, a DataView or an ArrayBuffer';

type Getter<T> = (this: unknown) => T;

/** Gives a function that makes a byte view of an instance, asking the built-in getters alone. */
function viewer(prototype: object): (view: unknown) => Uint8Array {
  const getter = <T>(name: string) =>
    (Object.getOwnPropertyDescriptor(prototype, name) as { get: Getter<T> }).get;
  const buffer = getter<ArrayBufferLike>('buffer');
  const offset = getter<number>('byteOffset');
  const length = getter<number>('byteLength');
  return (view) => new Uint8Array(buffer.call(view), offset.call(view), length.call(view));
}

const ofTypedArray = viewer(Object.getPrototypeOf(Uint8Array.prototype) as object);
const ofDataView = viewer(DataView.prototype);

/** For our views of resizable memory, the caller's own: that one may grow, and ours does not. */
const growing = new WeakMap<Uint8Array, unknown>();

function viewOf(value: unknown): Uint8Array | undefined {
  if (types.isTypedArray(value)) {
    const view = ofTypedArray(value);
    // A view that has lost its memory reads as empty; only using it tells the two apart, by throwing.
    if (view.length === 0) Uint8Array.prototype.keys.call(value);
    if ((view.buffer as { resizable?: boolean }).resizable) growing.set(view, value);
    return view;
  }
  if (types.isDataView(value)) return ofDataView(value);
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : undefined;
}

/**
 * A byte view of binary input from any realm, with no copy. It is always a new object, so its length
 * is the one that the addon sees, whatever the caller's overrides then or later.
 */
export function binaryBytes(value: unknown, name: string, takes = BINARY): Uint8Array {
  let view;
  try {
    view = viewOf(value);
  } catch {
    throw new TypeError(`"${name}" has been transferred or shrunk, and its bytes are gone`);
  }
  if (!view) throw wrongType(name, takes, value);
  return view;
}

/** The same memory, with a Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function inputBytes(value: unknown, name = 'input'): Uint8Array {
  if (typeof value === 'string') return Buffer.from(value);
  return binaryBytes(value, name, `a string, ${BINARY}`);
}

/** As {@link inputBytes}, but a string stays one, so that a call that waits holds no copy of it. */
export function checkedInput(value: unknown, name = 'input'): Uint8Array | string {
  return typeof value === 'string' ? value : inputBytes(value, name);
}

/** Another thread could change it under libzstd, which checks some things only once. */
export function isShared(bytes: Uint8Array): boolean {
  return types.isSharedArrayBuffer(bytes.buffer);
}

/** For memory of the caller's that is used across turns of the event loop. */
export function checkUnmoved(bytes: Uint8Array, length: number, name: string): void {
  const given = growing.get(bytes);
  if (bytes.length === length && (!given || ofTypedArray(given).length === length)) return;
  throw new ZstdError(
    'ZSTD_STATE',
    `The ${name} was transferred or resized during the call. Wait for the call, or pass a copy.`,
  );
}
