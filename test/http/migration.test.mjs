// Options and codings that programs bring with them from the `compression` package.
import zlib from 'node:zlib';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { compression, compressResponse, decompression } from 'zstd-mt/http';
import { expectBytes } from '../support/harness.mjs';
import { page, SERVERS, serveNode, TEXT, ZSTD } from './support.mjs';

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT, Z_HUFFMAN_ONLY, Z_SYNC_FLUSH } =
  zlib.constants;
const accepting = (coding) => ({ 'accept-encoding': coding });
const sendPage = (_req, res) => res.writeHead(200, TEXT).end(page);

describe.each(SERVERS)('%s', (_name, serve) => {
  test('deflate and x-gzip go to a client that takes nothing better', async () => {
    const client = await serve({}, ({ streamed }) => ({
      body: streamed ? Readable.from([page]) : page,
    }));
    for (const [header, coding, streamed = ''] of [
      ['deflate', 'deflate'],
      ['deflate', 'deflate', 'yes'],
      ['deflate, gzip', 'gzip'],
      ['X-Gzip;q=0.5, deflate;q=0.4', 'gzip'],
      ['x-gzip, br', 'br'],
      ['x-gzip, gzip;q=0', undefined],
    ]) {
      const reply = await client.send('/', { ...accepting(header), streamed });
      expect(reply.coding, header).toBe(coding);
      expectBytes(await reply.content(), page);
    }
  });

  test("node:zlib's settings reach their codings, and enforceEncoding its clients", async () => {
    const settings = { memLevel: 2, strategy: Z_HUFFMAN_ONLY, windowBits: 10, chunkSize: 1024 };
    const params = { [BROTLI_PARAM_QUALITY]: 1 };
    const options = {
      ...settings,
      gzip: { level: 1 },
      brotli: { params },
      enforceEncoding: 'deflate',
    };
    const client = await serve(options, () => ({ body: page }));
    const deflated = zlib.deflateSync(page, { ...settings, level: 1 });
    const hinted = { params: { ...params, [BROTLI_PARAM_SIZE_HINT]: page.length } };
    for (const [headers, expected] of [
      [accepting('gzip'), zlib.gzipSync(page, { ...settings, level: 1 })],
      [accepting('br'), zlib.brotliCompressSync(page, hinted)],
      [accepting(''), deflated],
      [{}, deflated],
      [accepting('identity'), page],
    ]) {
      expectBytes((await client.send('/', headers)).raw, expected);
    }
  });
});

test('the settings hold for a streamed body too', async () => {
  const options = { gzip: { level: 0 }, flush: Z_SYNC_FLUSH };
  const client = await serveNode(compression(options), (_req, res) => {
    res.writeHead(200, TEXT).write(page);
    res.end();
  });
  const reply = await client.send('/', accepting('gzip'));
  expect(reply.raw.length).toBeGreaterThan(page.length);
  expectBytes(await reply.content(), page);
});

test.each(['identity', '*', 'unheard-of'])('enforceEncoding %j enforces nothing', async (name) => {
  const client = await serveNode(compression({ enforceEncoding: name }), sendPage);
  expectBytes((await client.send('/')).raw, page);
});

test.each([
  [null],
  [{ level: null, filter: null, threshold: null, brotli: null, memLevel: null }],
  [{ threshold: false, filter: false, enforceEncoding: false }],
  [{ threshold: 1.5 }],
])('%j gives the usual reply', async (options) => {
  const client = await serveNode(compression(options), sendPage);
  const { raw, coding } = await client.send('/', ZSTD);
  const request = new Request(client.origin, { headers: ZSTD });
  const fetched = await compressResponse(request, new Response(page, { headers: TEXT }), options);
  expect(coding).toBe('zstd');
  expectBytes(Buffer.from(await fetched.arrayBuffer()), raw);
});

test('decompression takes null too', () => {
  expect(decompression(null)).toBeTypeOf('function');
});

test('after the end of an encoded reply, write and end give false', async () => {
  let results;
  const client = await serveNode(compression(), (req, res) => {
    results = [sendPage(req, res) === res, res.write(), res.end()];
  });
  await client.send('/', ZSTD);
  expect(results).toEqual([true, false, false]);
});
