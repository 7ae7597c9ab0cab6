// Many replies at once: they share trips to a thread, and nothing else.
import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compress, decompressSync } from 'zstd-mt';
import { compression } from 'zstd-mt/http';
import { COMPRESS } from '../../dist/buffers/directions.js';
import { expectCrowd } from '../../dist/buffers/small-calls.js';
import { text } from '../support/data.mjs';
import { turns } from './sequences.mjs';
import { EVENTS, serveNode, ZSTD } from './support.mjs';

test('calls of separate ticks go in one batch, until the turn of their crowd is over', async () => {
  const batch = vi.spyOn(COMPRESS, 'batch');
  onTestFinished(() => batch.mockRestore());
  const inputs = [1, 2, 3].map((seed) => text(1000, seed));
  async function batchesFor() {
    const outputs = [];
    for (const input of inputs) {
      outputs.push(compress(input));
      await Promise.resolve();
    }
    expect((await Promise.all(outputs)).map((output) => decompressSync(output))).toEqual(inputs);
    await turns();
    return batch.mock.calls.splice(0).length;
  }
  expectCrowd();
  expect([await batchesFor(), await batchesFor()]).toEqual([1, 3]);
});

test("replies that take turns to flush do not see each other's AsyncLocalStorage", async () => {
  const [storage, replies] = [new AsyncLocalStorage(), []];
  const encode = compression();
  const client = await serveNode(
    (req, res, next) => storage.run(res, () => encode(req, res, next)),
    (_req, res) => replies.push(res.writeHead(200, EVENTS)),
  );
  for (let i = 0; i < 20; i++) await client.open('/', ZSTD);
  const seesOwn = (res) =>
    new Promise((resolve) => {
      res.write('first');
      res.flush();
      res.write('second', () => resolve(storage.getStore() === res));
    });
  expect(await Promise.all(replies.map((res) => storage.run(res, seesOwn, res)))).not.toContain(
    false,
  );
});
