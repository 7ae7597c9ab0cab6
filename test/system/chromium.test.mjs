// A real browser is the judge of windows, flushes and dictionaries.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import express from 'express';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { compression } from 'zstd-mt/http';
import { connect, eventually } from '../http/support.mjs';
import { MiB, noise, sample } from '../support/data.mjs';

const log = sample.toString();
const html = (content) => `<!doctype html><title>Log</title><pre>${content}</pre>`;

let browser;
beforeAll(async () => {
  const onPath = process.env.PATH.split(path.delimiter).map((at) => path.join(at, 'chromium'));
  const executablePath = process.env.CHROMIUM ?? onPath.find((file) => fs.existsSync(file));
  if (!executablePath) throw new Error('Install chromium, or set CHROMIUM to its path.');
  const args = ['--disable-quic', '--disable-background-networking', '--disable-component-update'];
  browser = await chromium.launch({ executablePath, args });
});
afterAll(() => browser?.close());

/** A page with a cache of its own, and a server of `routes` behind the middleware. */
async function visit(options, routes) {
  const app = express().use(compression(options));
  for (const [route, handler] of Object.entries(routes)) app.get(route, handler);
  const { origin } = await connect(http.createServer(app));
  // Dictionaries need a secure context, which localhost is.
  const context = await browser.newContext({ baseURL: origin.replace('127.0.0.1', 'localhost') });
  onTestFinished(() => context.close());
  return context.newPage();
}

const codingOf = (response) => response.headerValue('content-encoding');

test('shows a zstd page', async () => {
  const page = await visit({}, { '/': (_req, res) => res.send(html(log)) });
  expect(await codingOf(await page.goto('/'))).toBe('zstd');
  expect(await page.textContent('pre')).toBe(log);
});

test('shows a page of unknown length at level 22', async () => {
  function stream(_req, res) {
    res.type('html').write(html(log).slice(0, 1000));
    res.flush(); // the frame, and with it the window, is fixed before the size is known
    res.end(html(log).slice(1000));
  }
  const page = await visit({ level: 22 }, { '/': stream });
  expect(await codingOf(await page.goto('/'))).toBe('zstd');
  expect(await page.textContent('pre')).toBe(log);
});

test('follows matches to the far end of an 8 MiB window', async () => {
  const lap = noise(8 * MiB - 1000);
  const body = Buffer.concat([lap, lap, lap.subarray(0, MiB)]);
  function stream(_req, res) {
    res.type('text').write(body);
    res.end();
  }
  const page = await visit(
    { level: 17 },
    { '/': (_req, res) => res.send(html('')), '/far': stream },
  );
  await page.goto('/');
  const got = await page.evaluate(`(async () => {
    const bytes = await (await fetch('/far')).arrayBuffer();
    const hash = [...new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))];
    await new Promise((resolve) => new PerformanceObserver(resolve).observe({ type: 'resource', buffered: true }));
    return { hash, sent: performance.getEntriesByName(location.origin + '/far')[0].encodedBodySize };
  })()`);
  expect(got.hash).toEqual([...createHash('sha256').update(body).digest()]);
  expect(got.sent).toBeLessThan(9 * MiB);
});

test('opens an event stream at once, and gets each event as it is written', async () => {
  let events;
  const script = `
    window.seen = [];
    const source = new EventSource('/events');
    source.onopen = () => seen.push('open');
    source.onmessage = ({ data }) => seen.push(data);`;
  const page = await visit(
    {},
    {
      '/': (_req, res) => res.send(`<script>${script}</script>`),
      '/events': (_req, res) =>
        (events = res.writeHead(200, { 'Content-Type': 'text/event-stream' })),
    },
  );
  await page.goto('/');
  const expected = ['open'];
  await eventually(() => page.evaluate('seen')).toEqual(expected);
  expect(events.getHeader('content-encoding')).toBe('zstd');
  for (const data of ['one', 'two', 'three']) {
    events.write(`data: ${data}\n\n`);
    expected.push(data);
    await eventually(() => page.evaluate('seen')).toEqual(expected);
  }
});

/** The browser fetches and stores a dictionary in its own time. */
async function untilDcz(load) {
  let response;
  const coding = async () => codingOf((response = await load()));
  await expect.poll(coding, { timeout: 40_000, interval: 250 }).toBe('dcz');
  return Number(await response.headerValue('content-length'));
}

test('follows the link to a dictionary, and gets dcz on a later visit', async () => {
  const dictionaries = [{ bytes: html(log), match: '/logs/*', url: '/logs.dict' }];
  const page = await visit(
    { dictionaries },
    {
      '/logs/:day': (req, res) => res.send(html(`Day ${req.params.day}\n${log}`)),
    },
  );
  let day = 1;
  expect(await codingOf(await page.goto('/logs/1'))).toBe('zstd');
  expect(await untilDcz(() => page.goto(`/logs/${++day}`))).toBeLessThan(500);
  expect(await page.textContent('pre')).toBe(`Day ${day}\n${log}`);
});

test.each([1, 20])('runs a new version of a script of %d logs, sent as a delta', async (copies) => {
  const logs = Array.from({ length: copies }, (_, i) => log.replaceAll('"id"', `"id${i}"`));
  const source = (version) => `window.logs = ${JSON.stringify(logs)}; window.version = ${version};`;
  const dictionaries = [
    { bytes: source(1), match: '/app.*.js', url: '/app.1.js', contentType: 'text/javascript' },
  ];
  const page = await visit(
    { dictionaries },
    {
      '/': (req, res) => res.send(`<script src="/app.${Number(req.query.version)}.js"></script>`),
      '/app.:version.js': (req, res) => res.type('js').send(source(Number(req.params.version))),
    },
  );
  let version = 0;
  async function upgrade() {
    const script = page.waitForResponse(`**/app.${++version}.js`);
    await page.goto(`/?version=${version}`);
    return script;
  }
  const whole = Number(await (await upgrade()).headerValue('content-length'));
  expect(await untilDcz(upgrade)).toBeLessThan(whole / 10);
  expect(await page.evaluate('[version, logs.length]')).toEqual([version, copies]);
});
