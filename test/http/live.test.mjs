// Replies that are written over time, by handlers that never call flush().
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { compression, compressResponse } from 'zstd-mt/http';
import { MiB, pieces, text } from '../support/data.mjs';
import { expectBytes } from '../support/harness.mjs';
import {
  availableDictionary,
  CODINGS,
  decoded,
  page,
  SERVERS,
  serveNode,
  TEXT,
  ZSTD,
} from './support.mjs';

/** Gives a function that resolves once the client has decoded that many bytes. */
function follow(head) {
  let received = 0;
  const content = decoded(head).on('data', (chunk) => (received += chunk.length));
  content.on('error', () => {}); // the reply is cut off when the test ends
  return async (size) => {
    while (received < size) await once(content, 'data');
  };
}

describe.each(SERVERS)('%s', (_name, serve) => {
  test.each([...[...CODINGS, 'deflate'].map((coding) => [coding, {}]), ['zstd', { cache: true }]])(
    'a write that is followed by a pause arrives, in %s with %j',
    async (coding, options) => {
      const body = new PassThrough();
      body.write('first\n');
      const headers = { 'content-type': 'application/x-ndjson' };
      const client = await serve(options, () => ({ headers, body }));
      const head = await client.open('/', { 'accept-encoding': coding });
      expect(head.headers['content-encoding']).toBe(coding);
      const arrival = follow(head);
      await arrival(6);
      body.write(page);
      await arrival(6 + page.length);
    },
  );
});

test.each(CODINGS)('a trickle that never pauses arrives too, in %s', async (coding) => {
  const client = await serveNode(compression(), (_req, res) => {
    res.writeHead(200, TEXT);
    const timer = setInterval(() => res.write('.'), 1);
    res.on('close', () => clearInterval(timer));
  });
  const head = await client.open('/', { 'accept-encoding': coding });
  expect(head.headers['content-encoding']).toBe(coding);
  await follow(head)(10);
});

test('timers that a test runner fakes do not stop the flush', async () => {
  const client = await serveNode(compression(), (_req, res) => res.writeHead(200, TEXT).write('a'));
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [chunk] = await once(decoded(await client.open('/', ZSTD)), 'data');
  expect(`${chunk}`).toBe('a');
});

test.each(SERVERS.filter(([name]) => /node:http$|Hono/.test(name)))(
  '%s: a body that is piped at full speed grows by less than 1%',
  async (_name, serve) => {
    const long = text(MiB / 2);
    const client = await serve({}, ({ piped }) => ({
      body: piped ? Readable.from(pieces(long, 2000), { objectMode: false }) : long,
    }));
    for (const coding of ['zstd', 'gzip']) {
      const whole = await client.send('/', { 'accept-encoding': coding });
      const piped = await client.send('/', { 'accept-encoding': coding, piped: 'yes' });
      expectBytes(await piped.content(), long);
      expect(piped.raw.length).toBeLessThan(1.01 * whole.raw.length);
    }
  },
);

test('JSON a line at a time is compressible by any of its names', async () => {
  const client = await serveNode(compression(), (req, res) =>
    res.writeHead(200, { 'content-type': req.headers.type }).end(page),
  );
  const names = [
    'ndjson',
    'X-NDJSON; charset=utf-8',
    'jsonl',
    'jsonlines',
    'x-jsonlines',
    'json-seq',
    'vnd.api+ndjson',
  ];
  for (const name of [...names, 'jsonl-archive']) {
    const { coding } = await client.send('/', { ...ZSTD, type: `application/${name}` });
    expect(coding, name).toBe(names.includes(name) ? 'zstd' : undefined);
  }
});

test.each([...CODINGS, 'dcz'])(
  'each chunk of a Fetch body in %s owns its memory',
  async (coding) => {
    const headers = {
      'accept-encoding': coding,
      'available-dictionary': availableDictionary(page),
    };
    const source = new PassThrough();
    source.write('first');
    const { body } = await compressResponse(
      new Request('http://localhost/', { headers }),
      new Response(Readable.toWeb(source), { headers: TEXT }),
      { dictionaries: [{ bytes: page }] },
    );
    const spare = [];
    for await (const chunk of body) {
      if (spare.push(chunk.buffer.byteLength - chunk.length) === 1) source.end('last');
    }
    expect(new Set(spare)).toEqual(new Set([0]));
  },
);
