import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { decompress, listFrames, trainDictionary } from 'zstd-mt';
import { compression, compressResponse } from 'zstd-mt/http';
import { MiB, noise, records } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import {
  availableDictionary,
  decoded,
  page,
  SERVERS,
  serveNode,
  sha256,
  TEXT,
} from './support.mjs';

const edited = (bytes) =>
  Buffer.concat([bytes.subarray(0, 9000), Buffer.from('an edit'), bytes.subarray(9000)]);
const holding = (bytes) => ({
  'accept-encoding': 'gzip, br, zstd, dcb, dcz',
  'available-dictionary': availableDictionary(bytes),
});

const next = edited(page);
const options = { dictionaries: [{ bytes: page, match: '/docs/"a"/*', url: '/docs.dict' }] };
const VARY = 'Accept-Encoding, Available-Dictionary';
const LINK = '</docs.dict>; rel="compression-dictionary"';

describe.each(SERVERS)('%s', (_name, serve) => {
  test('a dictionary is advertised, served and revalidated', async () => {
    const headers = { ...TEXT, link: '</a.css>; rel=preload' };
    const client = await serve(options, () => ({ headers, body: next }));
    const accept = { 'accept-encoding': 'zstd' };
    const first = await client.send('/', accept);
    expect(first.headers).toMatchObject({ link: `${headers.link}, ${LINK}`, vary: VARY });

    const reply = await client.send('/docs.dict?from=link', accept);
    expect([reply.status, reply.coding]).toEqual([200, 'zstd']);
    expect(reply.headers['use-as-dictionary']).toBe(String.raw`match="/docs/\"a\"/*"`);
    expect(reply.headers['cache-control']).toMatch(/max-age=[1-9]/);
    expectBytes(await reply.content(), page);
    const again = await client.send('/docs.dict', {
      ...accept,
      'if-none-match': reply.headers.etag,
    });
    expect([again.status, again.headers.etag]).toEqual([304, reply.headers.etag]);
    const head = await client.send('/docs.dict', {}, { method: 'HEAD' });
    expect([head.headers['content-length'], head.raw.length]).toEqual([`${page.length}`, 0]);
  });

  test('a client that has it gets dcz', async () => {
    const client = await serve(options, () => ({ body: next }));
    const reply = await client.send('/', holding(page), { dictionary: page });
    expect([reply.coding, reply.headers.vary, reply.headers.link]).toEqual([
      'dcz',
      VARY,
      undefined,
    ]);
    expect(reply.raw.toString('hex', 0, 40)).toBe(
      `5e2a4d1820000000${sha256(page).toString('hex')}`,
    );
    expect(reply.headers['content-length']).toBe(`${reply.raw.length}`);
    expect(reply.raw.length).toBeLessThan(200);
    expectBytes(await reply.content(), next);
  });

  test('a streamed body is dcz too', async () => {
    const body = new PassThrough();
    body.write(next);
    const head = await (await serve(options, () => ({ body }))).open('/', holding(page));
    expect(head.headers['content-encoding']).toBe('dcz');
    body.end();
    expectBytes(await buffer(decoded(head, page)), next);
  });
});

const serveBody = (settings, body, headers) =>
  serveNode(compression(settings), (_req, res) =>
    res.writeHead(200, { ...TEXT, ...headers }).end(body),
  );

const ORIGIN = 'https://other.example';
const crossSite = (mode, origin) => ({
  'sec-fetch-site': 'cross-site',
  ...(mode && { 'sec-fetch-mode': mode }),
  ...(origin && { origin }),
});

test.each(
  [
    ['zstd', { 'available-dictionary': availableDictionary('another') }],
    ['zstd', { 'available-dictionary': sha256(page).toString('base64') }],
    ['zstd', { 'accept-encoding': 'zstd' }],
    ['zstd', { 'accept-encoding': 'zstd, dcz;q=0.5' }],
    ['dcz', { 'accept-encoding': 'DCZ' }],
    ['dcz', { 'sec-fetch-site': 'same-origin', 'sec-fetch-mode': 'no-cors' }],
    ['zstd', { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'no-cors' }],
    ['dcz', crossSite()],
    ['dcz', crossSite('navigate')],
    ['zstd', crossSite('no-cors', ORIGIN), '*'],
    ['zstd', crossSite('cors', ORIGIN)],
    ['zstd', crossSite('cors'), '*'],
    ['zstd', crossSite('cors', ORIGIN), 'https://third.example'],
    ['dcz', crossSite('cors', ORIGIN), '*'],
    ['dcz', crossSite('cors', ORIGIN), ORIGIN],
  ].map(([coding, headers, allowed]) => [coding, headers, allowed]),
)('%s for %j, allowing %s', async (coding, headers, allowed) => {
  const client = await serveBody(
    options,
    next,
    allowed && { 'access-control-allow-origin': allowed },
  );
  const reply = await client.send('/', { ...holding(page), ...headers }, { dictionary: page });
  expect(reply.coding).toBe(coding);
  expectBytes(await reply.content(), next);
});

test('a trained dictionary is used as raw content', async () => {
  const trained = await trainDictionary(records, { maxSize: 4096, k: 200, d: 8 });
  const client = await serveBody({ dictionaries: [{ bytes: trained }] }, page);
  const { raw, headers } = await client.send('/', holding(trained.bytes));
  expect([headers['content-encoding'], headers.link]).toEqual(['dcz', undefined]);
  expect(listFrames(raw)[1].dictionaryId).toBe(0);
  expectBytes(await decompress(raw, { prefix: trained.bytes }), page);
});

test.each([
  [0.1, 22],
  [0.9, 3],
  [5, 1],
  [14, 3],
])('a file of %d MiB at level %d is a small delta within the window limit', async (size, level) => {
  const old = noise(Math.round(size * MiB));
  const client = await serveBody({ level, dictionaries: [{ bytes: old }] }, edited(old));
  const { raw } = await client.send('/', holding(old));
  expect(raw.length).toBeLessThan(old.length / 100);
  expect(listFrames(raw)[1].windowSize).toBeLessThanOrEqual(Math.max(8 * MiB, 1.25 * old.length));
  expectBytes(await decompress(raw, { prefix: old }), edited(old));
});

test('a delta stays small past 8 MiB, within the window that RFC 9842 allows', async () => {
  const bytes = noise(10 * MiB);
  const handler = (_req, res) => res.writeHead(200, TEXT).end(edited(bytes));
  const client = await serveNode(compression({ dictionaries: [{ bytes }] }), handler);
  const { raw } = await client.send('/', holding(bytes));
  expect(raw.length).toBeLessThan(10_000);
  expect(listFrames(raw)[1].windowSize).toBeLessThan(1.25 * bytes.length);
  expectBytes(await decompress(raw, { prefix: bytes }), edited(bytes));
});

test("a dictionary takes no cookie or range from the handler's reply", async () => {
  const headers = { 'set-cookie': 'a=b', 'content-range': 'bytes 0-1/9' };
  const request = new Request('http://localhost/docs.dict');
  const reply = await compressResponse(
    request,
    new Response('ab', { status: 206, headers }),
    options,
  );
  expect([reply.status, ...Object.keys(headers).map((name) => reply.headers.has(name))]).toEqual([
    200,
    false,
    false,
  ]);
});
