import { CompressCodec, DecompressCodec } from './codecs.js';
import { compressSettingsOf, decompressSettingsOf, type ZstdOptions } from './options.js';
import { ZstdStream } from './stream.js';

/** A class that may also be called without `new`, as most of node:zlib's may. */
export interface StreamClass {
  new (options?: ZstdOptions): ZstdStream;
  (options?: ZstdOptions): ZstdStream;
  readonly prototype: ZstdStream;
}

function callable(Class: new (options?: ZstdOptions) => ZstdStream): StreamClass {
  const proxy = new Proxy(Class, {
    apply: (_class, _this, [options]) => new Class(options as ZstdOptions | undefined),
  }) as StreamClass;
  proxy.prototype.constructor = proxy;
  return proxy;
}

/** A Transform that compresses, with the methods of `node:zlib`'s class of this name. */
export const ZstdCompress = callable(
  class ZstdCompress extends ZstdStream {
    constructor(options?: ZstdOptions) {
      const settings = compressSettingsOf(options);
      super(new CompressCodec(settings), settings, options);
    }
  },
);
export type ZstdCompress = ZstdStream;

/** A Transform that decompresses, with the methods of `node:zlib`'s class of this name. */
export const ZstdDecompress = callable(
  class ZstdDecompress extends ZstdStream {
    constructor(options?: ZstdOptions) {
      const settings = decompressSettingsOf(options);
      super(new DecompressCodec(settings), settings, options);
    }
  },
);
export type ZstdDecompress = ZstdStream;
