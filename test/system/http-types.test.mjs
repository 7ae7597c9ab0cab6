import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, run, scratchFolder } from '../support/harness.mjs';

const WITHOUT_FRAMEWORKS = `
  import http from 'node:http';
  import http2 from 'node:http2';
  import { compression, compressResponse, decompression, fastifyCompression } from 'zstd-mt/http';
  const encode = compression({ filter: (req, res) => req.url !== '/' && compression.filter(req, res) });
  http.createServer((req, res) => encode(req, res, () => res.end()));
  http2.createServer((req, res) => decompression()(req, res, () => res.end()));
  const reply: Response = await compressResponse(new Request(''), new Response(), { level: 'auto' });
  // @ts-expect-error
  compression({ encodings: ['lz4'] });
  // @ts-expect-error
  compression({ filter: (req) => req.path !== '/' });

  // Express's types are a package apart. This is the shape that they give a middleware.
  interface Req extends http.IncomingMessage { path: string }
  interface Res extends http.ServerResponse, Express.Response {}
  const handler: (req: Req, res: Res, next: (error?: unknown) => void) => unknown =
    compression({ filter: (req: Req, res: Res) => (res.flush(), req.path !== '/') });`;

const WITH_FASTIFY = `
  import Fastify from 'fastify';
  import { fastifyCompression } from 'zstd-mt/http';
  await Fastify().register(fastifyCompression);
  await Fastify({ http2: true }).register(fastifyCompression, { level: 5, maxOutputSize: 1000 });
  // @ts-expect-error
  await Fastify().register(fastifyCompression, { level: 'fast' });
  const app = Fastify();
  await app.register(fastifyCompression, { compress: false, cache: true });
  app.get('/', { compress: { level: 9 }, decompress: false }, () => 'page');
  app.route({ method: 'GET', url: '/secret', compress: false, handler: () => 'token' });
  // @ts-expect-error
  app.get('/', { compress: { level: 'fast' } }, () => 'page');`;

const WITH_EXPRESS = `
  import http from 'node:http';
  import type { Http2ServerRequest } from 'node:http2';
  import zlib from 'node:zlib';
  import express, { type Request, type Response } from 'express';
  import { compression, type CompressionOptions } from 'zstd-mt/http';
  const app = express();
  app.use(compression({ filter: (req, res) => req.path !== '/' && !res.locals.secret }));
  const named = (req: Request, res: Response) => !req.get('x-plain') && compression.filter(req, res);
  app.use(compression({ filter: named, memLevel: 9, flush: zlib.constants.Z_SYNC_FLUSH }));
  const options: CompressionOptions = { filter: (req) => req.query.plain === undefined };
  app.get('/', compression(options), compression(null), (_req, res) => res.flush());
  // @ts-expect-error
  compression({ filter: (req) => req.nothing });
  compression({ filter: (req: Http2ServerRequest) => req.authority !== '' });
  const encode = compression({ filter: (req: http.IncomingMessage) => req.url !== '/' });
  http.createServer((req, res) => encode(req, res, () => res.end()));`;

test.each([
  ['no framework', WITHOUT_FRAMEWORKS, []],
  ['Express', WITH_EXPRESS, ['@types/express']],
  ['Fastify', WITH_FASTIFY, ['fastify']],
])('the types compile with %s installed', async (_what, source, packages) => {
  const at = scratchFolder();
  // Copied, since from the checkout every development package is in reach.
  const filter = (file) => !file.endsWith('.js');
  fs.cpSync(path.join(root, 'dist'), at('node_modules/zstd-mt/dist'), { recursive: true, filter });
  fs.cpSync(path.join(root, 'package.json'), at('node_modules/zstd-mt/package.json'));
  fs.mkdirSync(at('node_modules/@types'));
  for (const name of ['@types/node', ...packages]) {
    fs.symlinkSync(path.join(root, 'node_modules', name), at('node_modules', name));
  }
  fs.writeFileSync(at('main.mts'), source);
  const tsc = path.join(root, 'node_modules/typescript/bin/tsc');
  const flags = '--noEmit --strict --module node20 --lib es2023 --types node --skipDefaultLibCheck';
  // With no framework, our declarations are checked too: a missing import in them is an error.
  const args = [tsc, ...flags.split(' '), '--skipLibCheck', `${packages.length > 0}`, 'main.mts'];
  const { code, stdout } = await run(process.execPath, args, { cwd: at() });
  expect([code, `${stdout}`]).toEqual([0, '']);
});
