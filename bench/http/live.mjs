// What flushing by ourselves gains in delay, and what it costs a body that never pauses.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { compression } from '../../dist/http/index.js';
import { median, printTable } from '../support/measure.mjs';
import { DECODERS } from './load.mjs';
import { events, scriptFile } from './replies.mjs';

const WRITES = 40;
const CHUNK = 64 * 1024;

export async function timeLiveReplies() {
  const content = fs.readFileSync(scriptFile);
  const encode = compression();
  let open;
  const routes = {
    '/open': (res) => (open = res).flushHeaders(),
    '/piped': (res) => fs.createReadStream(scriptFile).pipe(res),
    /** The same chunks, with no time to flush between them. */
    '/at-once'(res) {
      for (let at = 0; at < content.length; at += CHUNK)
        res.write(content.subarray(at, at + CHUNK));
      res.end();
    },
  };
  const server = http.createServer((req, res) =>
    encode(req, res, () => routes[req.url](res.setHeader('Content-Type', 'text/plain'))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const rows = [];
  for (const [coding, createDecoder] of Object.entries(DECODERS)) {
    async function get(path) {
      const options = { agent: false, headers: { 'Accept-Encoding': coding } };
      const url = `http://127.0.0.1:${server.address().port}${path}`;
      return (await once(http.get(url, options), 'response'))[0];
    }
    const lines = (await get('/open')).pipe(createDecoder());
    const delays = [];
    for (const line of events.slice(0, WRITES)) {
      const start = performance.now();
      open.write(line);
      assert.equal(`${(await once(lines, 'data'))[0]}`, line);
      delays.push(performance.now() - start);
    }
    open.end();

    const [piped, atOnce] = [
      await buffer(await get('/piped')),
      await buffer(await get('/at-once')),
    ];
    const decode = {
      zstd: zlib.zstdDecompressSync,
      br: zlib.brotliDecompressSync,
      gzip: zlib.gunzipSync,
    };
    assert.ok(content.equals(decode[coding](piped)));
    const growth = `${(100 * (piped.length / atOnce.length - 1)).toFixed(2)}%`;
    rows.push([coding, median(delays).toFixed(1), Math.max(...delays).toFixed(1), growth]);
  }
  server.close();
  console.log(
    `${WRITES} lone writes with no flush(), and a file of ${content.length} bytes piped\n`,
  );
  printTable(['Coding', 'Median delay, ms', 'Longest', 'Growth of the piped body'], rows);
}
