import { createRequire } from 'node:module';
import Fastify from 'fastify';
import { expect, test } from 'vitest';
import * as entry from 'zstd-mt/http';
import { failure, inChild, run } from '../support/harness.mjs';

const { compression, compressResponse, decompression, fastifyCompression } = entry;
const dictionary = (more) => ({
  dictionaries: [{ bytes: 'abc', url: '/d', match: '/*', ...more }],
});

test.each([
  [{ memLevle: 8 }, TypeError, 'memLevle'],
  [{ memLevel: 10 }, RangeError, 'memLevel'],
  [{ gzip: { level: 10 } }, RangeError, 'level'],
  [{ brotli: 11 }, TypeError, 'brotli'],
  [{ cache: 'yes' }, TypeError, 'cache'],
  [{ cache: { maxSize: 0 } }, RangeError, 'cache.maxSize'],
  [{ cache: { max: 10 } }, TypeError, 'cache.max'],
  [{ level: 23 }, RangeError, 'level'],
  [{ level: 'fast' }, TypeError, "'auto'"],
  [{ threshold: 'large' }, RangeError, 'threshold'],
  [{ threshold: -1 }, RangeError, 'threshold'],
  [{ filter: true }, TypeError, 'filter'],
  [{ encodings: 'zstd' }, TypeError, 'encodings'],
  [{ encodings: ['zstd', 'lz4'] }, RangeError, 'encodings[1]'],
  [{ dictionaries: {} }, TypeError, 'dictionaries'],
  [dictionary({ bytes: undefined }), TypeError, 'dictionaries[0].bytes'],
  [dictionary({ bytes: '' }), RangeError, 'dictionaries[0].bytes'],
  [dictionary({ match: undefined }), TypeError, 'dictionaries[0].match'],
  [dictionary({ match: '/a\r\nSet-Cookie: b' }), RangeError, 'dictionaries[0].match'],
  [dictionary({ url: '/a>; rel=preload' }), RangeError, 'dictionaries[0].url'],
  [dictionary({ id: 'a' }), TypeError, 'dictionaries[0].id'],
])('%j is refused by every adapter', async (options, type, name) => {
  for (const call of [
    () => compression(options),
    () => compressResponse(new Request('http://localhost/'), new Response(''), options),
    () => Fastify().register(fastifyCompression, options).ready(),
  ]) {
    const error = await failure(call);
    expect(error).toBeInstanceOf(type);
    expect(error.message).toContain(name);
  }
});

test('other wrong arguments are named', async () => {
  expect(() => decompression({ limit: 1 })).toThrow(/"limit"/);
  expect(() => decompression({ maxOutputSize: '1mb' })).toThrow(/"maxOutputSize"/);
  await expect(compressResponse({}, new Response(''))).rejects.toThrow(/"request"/);
});

test('import and require give the same four exports', () => {
  const required = createRequire(import.meta.url)('zstd-mt/http');
  expect({ ...required }).toEqual({
    compression,
    compressResponse,
    decompression,
    fastifyCompression,
  });
});

test('the core loads none of this', async () => {
  const loaded = await inChild(() => Object.keys(require.cache));
  expect(loaded.filter((file) => /dist.http|negotiator|mime-db|lru-cache/.test(file))).toEqual([]);
});

test('NODE_DEBUG gives the reason for a reply left alone', async () => {
  const script = `require('zstd-mt/http').compressResponse(new Request('http://localhost/logo'),
    new Response('', { headers: { 'content-type': 'image/png' } }))`;
  const env = { ...process.env, NODE_DEBUG: 'zstd-mt' };
  const { stderr } = await run(process.execPath, ['-e', script], { env });
  expect(stderr).toContain('GET "/logo" is not compressed: filtered out, with type image/png');
});
