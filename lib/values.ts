import { compress, decompress } from './buffers/index.js';
import { ZstdError } from './errors.js';
import type { Bytes, Input } from './input.js';
import { COMPRESS_RULES, type CompressOptions } from './options/compress.js';
import type { DecompressOptions } from './options/decompress.js';
import { checkOptions } from './options/rules.js';

const v8 = () => process.getBuiltinModule('node:v8'); // slow to load, so not before it is needed

/**
 * Compresses a JavaScript value as it is at the call. It goes through `v8.serialize`, which unlike
 * JSON keeps Maps, Dates, BigInts, typed arrays and cycles.
 */
export async function serialize(value: unknown, options?: CompressOptions): Promise<Bytes> {
  // Checked here, or `values.map(serialize)` would make each index a level.
  return compress(v8().serialize(value), checkOptions(options, COMPRESS_RULES));
}

/** Gives back the value that {@link serialize} was given. Other content is `ZSTD_CORRUPT`. */
export async function deserialize(input: Input, options?: DecompressOptions): Promise<unknown> {
  const bytes = await decompress(input, options);
  try {
    return v8().deserialize(bytes);
  } catch (cause) {
    throw new ZstdError(
      'ZSTD_CORRUPT',
      'The content is whole, but is not a value that this version of Node can deserialize. ' +
        'Use decompress() for data that serialize() did not write.',
      { cause },
    );
  }
}
