// Starts a contender's server, and puts it under load.
import assert from 'node:assert/strict';
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { contenders } from './contenders.mjs';

export const CONNECTIONS = 64;

export const DECODERS = {
  zstd: zlib.createZstdDecompress,
  br: zlib.createBrotliDecompress,
  gzip: zlib.createGunzip,
};

export async function start(name) {
  const child = fork(new URL('server.mjs', import.meta.url), [name]);
  const answer = async () => (await once(child, 'message'))[0];
  const { coding } = contenders[name];
  const origin = `http://127.0.0.1:${await answer()}`;
  const accept = coding ?? 'identity';
  return {
    ...contenders[name],
    name,
    origin,
    accept,
    ask: (...order) => (child.send(order), answer()),
    stop: () => (child.disconnect(), once(child, 'exit')),
    /** A reply as it was sent. */
    async open(path) {
      const options = { agent: false, headers: { 'Accept-Encoding': accept } };
      const [res] = await once(http.get(origin + path, options), 'response');
      assert.equal(res.headers['content-encoding'], coding);
      return res.on('error', () => {}); // event streams end when their server stops
    },
    /** A reply's content, as a stream. */
    async get(path) {
      const res = await this.open(path);
      return coding ? res.pipe(DECODERS[coding]()) : res;
    },
  };
}

const MILLISECONDS = { us: 0.001, ms: 1, s: 1000 };
const BYTES = { KB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30 };

export async function wrk({ origin, accept }, seconds, path = '/', connections = CONNECTIONS) {
  const load = ['-t1', `-c${connections}`, `-d${seconds}s`, '--latency'];
  const args = [...load, '-H', `Accept-Encoding: ${accept}`, origin + path];
  const { stdout } = await promisify(execFile)('wrk', args);
  assert.doesNotMatch(stdout, /Socket errors|Non-2xx/);
  const latency = (share) => {
    const [, time, unit] = new RegExp(`^ +${share}% +([\\d.]+)(\\w+)`, 'm').exec(stdout);
    return time * MILLISECONDS[unit];
  };
  const [, requests, read, sizeUnit] = /(\d+) requests in .*, ([\d.]+)(\w+) read/.exec(stdout);
  return {
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]),
    p50: latency(50),
    p99: latency(99),
    bytes: (read * BYTES[sizeUnit]) / requests,
  };
}
