export { fastifyCompression } from './fastify/plugin.js';
export { compressResponse } from './fetch/response.js';
export { compression, decompression } from './node/middleware.js';

export type { DecompressionOptions } from './bodies/check.js';
export type { SharedDictionaryOptions } from './dictionaries.js';
export type { FastifyCompressionOptions } from './fastify/plugin.js';
export type { CompressResponseOptions } from './fetch/response.js';
export type { CompressionOptions } from './node/middleware.js';
