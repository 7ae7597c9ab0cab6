// The cache behind each framework's own way of sending a file.
import fs from 'node:fs';
import http from 'node:http';
import fastifyStatic from '@fastify/static';
import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import koaStatic from 'koa-static';
import { test } from 'vitest';
import { compression, fastifyCompression } from 'zstd-mt/http';
import { fresh, untilCached } from '../http/cache-support.mjs';
import { connect, ZSTD } from '../http/support.mjs';
import { KiB } from '../support/data.mjs';
import { expectBytes, scratchFolder } from '../support/harness.mjs';

const cache = true;

test.each(
  Object.entries({
    'express.static': (root) =>
      http.createServer(express().use(compression({ cache }), express.static(root))),
    'res.send': (root) =>
      http.createServer(
        express().use(compression({ cache }), (_req, res) =>
          res.send(fs.readFileSync(`${root}/app.js`, 'utf8')),
        ),
      ),
    '@fastify/static': async (root) =>
      (
        await Fastify()
          .register(fastifyCompression, { cache })
          .register(fastifyStatic, { root })
          .ready()
      ).server,
    'koa-static'(root) {
      const [encode, handle] = [compression({ cache }), new Koa().use(koaStatic(root)).callback()];
      return http.createServer((req, res) => encode(req, res, () => handle(req, res)));
    },
  }),
)('%s: a file is cached, and never stale, though its size and time stay', async (_name, create) => {
  const at = scratchFolder();
  const save = (bytes) => (
    fs.writeFileSync(at('app.js'), bytes),
    fs.utimesSync(at('app.js'), 9, 9)
  );
  const script = Buffer.from(fresh(300 * KiB).toString());
  save(script);
  const client = await connect(await create(at()));
  await untilCached(() => client.send('/app.js', ZSTD), script);
  save(script.fill('!', 0, 1));
  expectBytes(await (await client.send('/app.js', ZSTD)).content(), script);
});
