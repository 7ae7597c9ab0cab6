// The plugin among Fastify's own hooks, limits and route options.
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import Fastify from 'fastify';
import { describe, expect, test } from 'vitest';
import { compressSync, skippableFrame } from 'zstd-mt';
import { fastifyCompression } from 'zstd-mt/http';
import { KiB, pieces } from '../support/data.mjs';
import { expectBytes, failure, inChild } from '../support/harness.mjs';
import { connect, page, TEXT, ZSTD } from './support.mjs';

const BYTES = { 'content-type': 'application/octet-stream', 'content-encoding': 'zstd' };
const packed = compressSync(page);
const sendPage = (_request, reply) => reply.headers(TEXT).send(page);
const echo = (request) => request.body;
const post = (client, path, body, headers = BYTES) =>
  client.send(path, headers, { method: 'POST', body });

function create(options, parser = {}) {
  const app = Fastify(options);
  const keep = (_request, body, done) => done(null, body);
  app.addContentTypeParser(BYTES['content-type'], { parseAs: 'buffer', ...parser }, keep);
  return app;
}
const listen = async (app) => connect((await app.ready()).server);

describe.each(['awaited', 'not awaited'])('with register %s', (how) => {
  async function serve(options, routes) {
    const app = create();
    app.register(fastifyCompression, options);
    if (how === 'awaited') await app.after();
    routes(app);
    return listen(app);
  }

  test('a route opts out, or has options of its own', async () => {
    const client = await serve({ encodings: ['gzip'] }, (app) => {
      app.get('/', sendPage).get('/off', { compress: false }, sendPage);
      app.get('/config', { compress: {}, config: { compress: false } }, sendPage);
      app.get('/own', { compress: { gzip: { level: 1 } } }, sendPage);
      app.register(async (child) => child.get('/', { compress: false }, sendPage), {
        prefix: '/child',
      });
      app.post('/plain', { decompress: false }, echo).post('/', echo);
      app.post('/small', { decompress: { maxOutputSize: KiB } }, echo);
    });
    const any = { 'accept-encoding': '*' };
    expect((await client.send('/', any)).coding).toBe('gzip');
    for (const path of ['/off', '/config', '/child', '/child/']) {
      const { raw, headers } = await client.send(path, any);
      expect(headers.vary).toBeUndefined();
      expectBytes(raw, page);
    }
    const head = await client.send('/off', any, { method: 'HEAD' });
    expect(head.headers['content-length']).toBe(`${page.length}`);
    expectBytes((await client.send('/own', any)).raw, zlib.gzipSync(page, { level: 1 }));
    expectBytes((await post(client, '/', packed)).raw, page);
    expectBytes((await post(client, '/plain', packed)).raw, packed);
    expect((await post(client, '/small', packed)).status).toBe(413);
  });

  test('either half can be off, but for the routes that ask for it', async () => {
    const client = await serve({ compress: false, decompress: false }, (app) => {
      app.get('/', sendPage).get('/on', { compress: {} }, sendPage);
      app.post('/', echo).post('/on', { decompress: true }, echo);
    });
    expect((await client.send('/', ZSTD)).coding).toBeUndefined();
    expect((await client.send('/on', ZSTD)).coding).toBe('zstd');
    expectBytes((await post(client, '/', packed)).raw, packed);
    expectBytes((await post(client, '/on', packed)).raw, page);
  });
});

test('wrong options on a route are refused as it is declared', async () => {
  const app = await Fastify().register(fastifyCompression);
  expect(() => app.get('/a', { compress: 'no' }, sendPage)).toThrow(/"compress"/);
  expect(() => app.get('/b', { compress: { level: 99 } }, sendPage)).toThrow(/"compress.level"/);
  expect(() => app.post('/c', { decompress: { limit: 1 } }, echo)).toThrow(/"decompress.limit"/);
  const error = await failure(() =>
    Fastify().register(fastifyCompression, { compress: {} }).ready(),
  );
  expect(error.message).toContain('"compress"');
});

test('routes whose options cannot be seen are warned of', async () => {
  const warnings = await inChild(async () => {
    const lines = [];
    const stream = { write: (line) => lines.push(JSON.parse(line).msg) };
    const app = require('fastify')({ logger: { stream } }).get('/', () => 'page');
    await app.register(require('zstd-mt/http').fastifyCompression);
    return lines;
  });
  expect(warnings).toEqual([expect.stringContaining('Await app.register')]);
});

test("the innermost registration has the say, and a route's dictionary is served", async () => {
  const app = await Fastify().register(fastifyCompression);
  const dictionaries = [{ bytes: page, match: '/', url: '/v1.dict' }];
  app.get('/', { compress: { dictionaries } }, sendPage);
  app.register(async (child) => {
    await child.register(fastifyCompression, { compress: false });
    child.get('/inner', sendPage);
  });
  const client = await listen(app);
  expect((await client.send('/inner', ZSTD)).coding).toBeUndefined();
  expect((await client.send('/', ZSTD)).headers.link).toContain('/v1.dict');
  expectBytes((await client.send('/v1.dict')).raw, page);
});

describe('bodyLimit', () => {
  const unended = zlib.gzipSync(page).subarray(0, -8);
  const GZIP = { ...BYTES, 'content-encoding': 'gzip' };

  test.each([
    ["the server's", { bodyLimit: KiB }, {}, {}],
    ["the route's", {}, { bodyLimit: 99 * KiB }, { bodyLimit: KiB }],
    ["the parser's", {}, { bodyLimit: KiB }, {}],
  ])('%s refuses a body while it arrives', async (_whose, server, parser, route) => {
    const app = await create(server, parser).register(fastifyCompression);
    const client = await listen(app.post('/', route, echo));
    for (const [headers, start] of [
      [GZIP, unended],
      [GZIP, zlib.gzipSync(Buffer.alloc(KiB + 1)).subarray(0, -8)],
      [BYTES, skippableFrame(page)],
      [{ ...GZIP, 'content-length': 99_999 }, unended.subarray(0, 1)],
    ]) {
      const { req, head } = client.begin('/', headers, 'POST');
      req.write(start);
      const { statusCode, code } = JSON.parse(await buffer((await head).stream));
      expect([statusCode, code]).toEqual([413, 'FST_ERR_CTP_BODY_TOO_LARGE']);
    }
  });

  test("a route or a parser may take more than the server's, and a stream has no limit", async () => {
    const app = await create({ bodyLimit: KiB }, { bodyLimit: page.length }).register(
      fastifyCompression,
    );
    app.addContentTypeParser('a/stream', (request, _payload, done) => done(null, request.raw));
    app.post('/', echo).post('/route', { bodyLimit: page.length }, echo);
    const client = await listen(app.post('/raw', (request) => buffer(request.body)));
    expectBytes((await post(client, '/', packed)).raw, page);
    expectBytes((await post(client, '/route', packed, { ...BYTES, ...TEXT })).raw, page);
    expectBytes(
      (await post(client, '/raw', packed, { ...BYTES, 'content-type': 'a/stream' })).raw,
      page,
    );
  });
});

describe('an earlier preParsing hook', () => {
  async function serve(hook) {
    const app = create().addHook('preParsing', hook);
    await app.register(fastifyCompression);
    return listen(app.post('/', echo));
  }

  test.each([
    ['reads it all', async (payload) => Readable.from(pieces(await buffer(payload), 999))],
    ['pipes it on', (payload) => payload.pipe(new PassThrough())],
  ])('that %s has its stream decoded', async (_what, change) => {
    const client = await serve(async (_request, _reply, payload) => change(payload));
    expectBytes((await post(client, '/', packed)).raw, page);
    expect((await post(client, '/', packed.subarray(0, -1))).status).toBe(400);
    expectBytes((await post(client, '/', packed)).raw, page);
  });

  test('may change the bytes, and their number', async () => {
    const unwrap = async (_request, _reply, payload) =>
      Readable.from([Buffer.from(`${await buffer(payload)}`, 'hex')]);
    expectBytes((await post(await serve(unwrap), '/', packed.toString('hex'))).raw, page);
  });

  test('that only listens hears the bytes as they were sent', async () => {
    const heard = [];
    const client = await serve((_request, _reply, payload, done) =>
      done(
        null,
        payload.on('data', (chunk) => heard.push(chunk)),
      ),
    );
    expectBytes((await post(client, '/', packed)).raw, page);
    expectBytes(Buffer.concat(heard), packed);
  });

  test('whose stream fails has its error answered', async () => {
    const error = Object.assign(new Error('Bad signature'), { statusCode: 401 });
    const failing = () =>
      new Readable({
        read() {
          this.destroy(error);
        },
      });
    const { status, raw } = await post(await serve(async () => failing()), '/', packed);
    expect([status, JSON.parse(raw).message]).toEqual([401, error.message]);
  });
});

test('inject takes a stream as the body', async () => {
  const app = await create().register(fastifyCompression);
  const payload = Readable.from(pieces(packed, 999));
  const reply = await app
    .post('/', echo)
    .inject({ method: 'POST', url: '/', headers: BYTES, payload });
  expectBytes(reply.rawPayload, page);
});

test('whatever onSend hands on is encoded: a string, a Response or a web stream', async () => {
  const app = await Fastify().register(fastifyCompression);
  const forms = {
    string: () => `${page}`,
    response: () => new Response(page, { headers: TEXT }),
    web: () => new Response(page).body,
  };
  app.addHook(
    'onSend',
    async (request, reply) => (reply.removeHeader('content-length'), forms[request.params.form]()),
  );
  const client = await listen(app.get('/:form', () => 'to be replaced'));
  for (const form of Object.keys(forms)) {
    const reply = await client.send(`/${form}`, ZSTD);
    expect([reply.coding, `${await reply.content()}`]).toEqual(['zstd', `${page}`]);
  }
});
