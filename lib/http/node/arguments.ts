// The arguments of a response's `write` and `end`.
import { types } from 'node:util';
import { soon } from '../../engine/loop/timers.js';
import { wrongType } from '../../errors.js';
import type { WriteCallback } from '../body-encoder.js';
import { isHttp2, type NodeResponse } from './messages.js';

export function bytesOf(chunk: unknown, encoding?: unknown): Uint8Array {
  if (types.isUint8Array(chunk)) return chunk;
  if (typeof chunk !== 'string') {
    const code = chunk === null ? 'ERR_STREAM_NULL_VALUES' : 'ERR_INVALID_ARG_TYPE';
    throw Object.assign(wrongType('chunk', 'a string or a Uint8Array', chunk), { code });
  }
  return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
}

/** Text in UTF-8 stays a string, which cannot change and may never need a Buffer of its own. */
export function contentOf(chunk: unknown, encoding: unknown): string | Uint8Array {
  const isUtf8 = typeof encoding !== 'string' || /^utf-?8$/i.test(encoding);
  return typeof chunk === 'string' && isUtf8 ? chunk : bytesOf(chunk, encoding);
}

export const callbackIn = (args: unknown[]) =>
  args.find((arg) => typeof arg === 'function') as WriteCallback | undefined;

const streamError = (code: string, message: string) => Object.assign(new Error(message), { code });

/** Unlike Node, this neither ends the process nor cuts the reply short if nobody listens. */
export function refuseWrite(res: NodeResponse, callback: WriteCallback | undefined): false {
  const error = streamError('ERR_STREAM_WRITE_AFTER_END', 'write after end');
  soon(() => {
    callback?.(error);
    if (!isHttp2(res) && !res.destroyed && res.listenerCount('error') > 0) res.emit('error', error);
  });
  return false;
}

/** For an `end` that follows another. */
export function endAgain(res: NodeResponse, chunk: unknown, callback: WriteCallback | undefined) {
  if (isHttp2(res)) return void (callback && soon(callback));
  if (chunk) return void refuseWrite(res, callback);
  if (!callback) return;
  if (!res.writableFinished) return void res.once('finish', callback);
  callback(
    streamError('ERR_STREAM_ALREADY_FINISHED', 'Cannot call end after a stream was finished'),
  );
}
