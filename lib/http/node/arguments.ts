// The arguments of a response's `write` and `end`.
import { types } from 'node:util';
import { soon } from '../../engine/loop/timers.js';
import { wrongType } from '../../errors.js';
import type { WriteCallback } from '../body-encoder.js';

export function bytesOf(chunk: unknown, encoding?: unknown): Uint8Array {
  if (types.isUint8Array(chunk)) return chunk;
  if (typeof chunk !== 'string') throw wrongType('chunk', 'a string or a Uint8Array', chunk);
  return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
}

export function isUtf8Text(chunk: unknown, encoding: unknown): chunk is string {
  return typeof chunk === 'string' && (typeof encoding !== 'string' || /^utf-?8$/i.test(encoding));
}

export const callbackIn = (args: unknown[]) =>
  args.find((arg) => typeof arg === 'function') as WriteCallback | undefined;

export function refuseWrite(callback: WriteCallback | undefined): false {
  const error = Object.assign(new Error('write after end'), { code: 'ERR_STREAM_WRITE_AFTER_END' });
  if (callback) soon(() => callback(error));
  return false;
}
