// Runs the recipes of docs/migrating.md as they are printed, with the packages that they are for.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { BytesValueSchema } from '@bufbuild/protobuf/wkt';
import { Code, createClient } from '@connectrpc/connect';
import { connectNodeAdapter, createConnectTransport } from '@connectrpc/connect-node';
import kafkajs from 'kafkajs';
import Decoder from 'kafkajs/src/protocol/decoder.js';
import writeRecord from 'kafkajs/src/protocol/recordBatch/record/v0/index.js';
import readBatch from 'kafkajs/src/protocol/recordBatch/v0/decoder.js';
import { RecordBatch } from 'kafkajs/src/protocol/recordBatch/v0/index.js';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { records, sample } from '../support/data.mjs';
import { expectBytes, root, runOrFail, scratchFolder } from '../support/harness.mjs';

const manual = fs.readFileSync(path.join(root, 'docs/migrating.md'), 'utf8');

function loadRecipe(word) {
  const [, code] = [...manual.matchAll(/```ts\n([^]*?)```/g)].find(([all]) => all.includes(word));
  const at = scratchFolder();
  fs.symlinkSync(path.join(root, 'node_modules'), at('node_modules'));
  const ours = `'${pathToFileURL(path.join(root, 'dist/index.js'))}'`;
  const options = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ESNext };
  fs.writeFileSync(at('recipe.mjs'), ts.transpile(code.replace("'zstd-mt'", ours), options));
  return import(at('recipe.mjs'));
}

test('kafkajs writes batches that zstd reads, and reads them back', async () => {
  await loadRecipe('kafkajs');
  const { buffer } = await RecordBatch({
    compression: kafkajs.CompressionTypes.ZSTD,
    records: records.map((value, offsetDelta) => writeRecord({ value, offsetDelta })),
  });
  const input = buffer.subarray(buffer.indexOf('28b52ffd', 'hex'));
  expect((await runOrFail('zstd', ['-dc'], { input })).stdout.includes(records[9])).toBe(true);
  const batch = await readBatch(new Decoder(buffer));
  expect(batch.records.map(({ value }) => String(value))).toEqual(records.map(String));
});

test('Connect sends zstd both ways, and gives its own errors', async () => {
  const { zstd } = await loadRecipe('connectrpc');
  const service = { kind: 'service', typeName: 'test.Mirror', name: 'Mirror' };
  const types = { input: BytesValueSchema, output: BytesValueSchema };
  const echo = {
    kind: 'rpc',
    name: 'Echo',
    localName: 'echo',
    methodKind: 'unary',
    parent: service,
    ...types,
  };
  Object.assign(service, { methods: [echo], method: { echo } });

  const codings = [];
  const handler = connectNodeAdapter({
    acceptCompression: [zstd],
    readMaxBytes: sample.length + 9,
    routes: (router) => router.service(service, { echo: (request) => request }),
  });
  const server = http.createServer((req, res) => {
    codings.push(req.headers['content-encoding']);
    handler(req, res);
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const clientWith = (sendCompression) =>
    createClient(
      service,
      createConnectTransport({
        baseUrl: `http://127.0.0.1:${server.address().port}`,
        httpVersion: '1.1',
        acceptCompression: [zstd],
        sendCompression,
      }),
    );

  const onHeader = (headers) => codings.push(headers.get('content-encoding'));
  expectBytes((await clientWith(zstd).echo({ value: sample }, { onHeader })).value, sample);
  expect(codings).toEqual(['zstd', 'zstd']);
  await expect(
    clientWith(zstd).echo({ value: Buffer.alloc(2 * sample.length) }),
  ).rejects.toMatchObject({ code: Code.ResourceExhausted });
  const cutting = {
    ...zstd,
    compress: async (bytes) => (await zstd.compress(bytes)).subarray(0, -1),
  };
  await expect(clientWith(cutting).echo({ value: sample })).rejects.toMatchObject({
    code: Code.InvalidArgument,
  });
  expect(await zstd.decompress(new Uint8Array(), 1)).toHaveLength(0);
});
