import { blocking, COMPRESS, DECOMPRESS, withCallback } from './calls.js';
import { ZstdCompress, ZstdDecompress } from './classes.js';
import { constants } from './constants.js';
import type { ZstdOptions } from './options.js';

/**
 * Compresses a buffer into one frame, on all cores where that gains, and calls back with it. As in
 * `node:zlib`, the frame has no checksum unless `params` asks for one.
 */
export const zstdCompress = withCallback(COMPRESS);
/** As {@link zstdCompress}, but blocks the event loop and returns the frame. */
export const zstdCompressSync = blocking(COMPRESS);
/** Decompresses every frame of a buffer, and calls back with the content. */
export const zstdDecompress = withCallback(DECOMPRESS);
/** As {@link zstdDecompress}, but blocks the event loop and returns the content. */
export const zstdDecompressSync = blocking(DECOMPRESS);

/** Makes a Transform that compresses, with `node:zlib`'s options and methods. */
export function createZstdCompress(options?: ZstdOptions): ZstdCompress {
  return new ZstdCompress(options);
}

/** Makes a Transform that decompresses, with `node:zlib`'s options and methods. */
export function createZstdDecompress(options?: ZstdOptions): ZstdDecompress {
  return new ZstdDecompress(options);
}

export { constants, ZstdCompress, ZstdDecompress };

// For `import zlib from` where that is compiled to `require`. Node's own `import` does as much.
Reflect.defineProperty(exports as object, 'default', { value: exports });

export type { ZstdOptions };
