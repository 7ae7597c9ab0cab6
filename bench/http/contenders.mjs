// Each contender is a middleware, at its defaults. The peers' levels are 3 for zstd, 4 for brotli, 6 for gzip.
import zlib from 'node:zlib';
import peer from 'compression';
import { compression } from '../../dist/http/index.js';

/** The least that a server can do around node:zlib: no negotiation, and whole bodies only. */
const aroundZlib = (encode) => () => (_req, res, next) => {
  const { end } = res;
  res.end = (body) =>
    encode(body, (error, encoded) => {
      if (error) throw error;
      res.setHeader('Content-Encoding', 'zstd').setHeader('Vary', 'Accept-Encoding');
      end.call(res, encoded);
    });
  next();
};

export const contenders = {
  'zstd-mt': { coding: 'zstd', create: compression, streams: true },
  'zstd-mt, level 3': { coding: 'zstd', create: () => compression({ level: 3 }) },
  "zstd-mt, level 'auto'": { coding: 'zstd', create: () => compression({ level: 'auto' }) },
  'zstd-mt, cache': { coding: 'zstd', create: () => compression({ cache: true }), caches: true },
  'compression, gzip': { coding: 'gzip', create: peer, streams: true, isPeer: true },
  'compression, brotli': { coding: 'br', create: peer, streams: true, isPeer: true },
  'node:zlib zstdCompress': { coding: 'zstd', create: aroundZlib(zlib.zstdCompress), isPeer: true },
  'node:zlib zstdCompressSync': {
    coding: 'zstd',
    create: aroundZlib((body, done) => done(null, zlib.zstdCompressSync(body))),
    isPeer: true,
  },
  'no compression': { create: () => (_req, _res, next) => next(), streams: true },
};
