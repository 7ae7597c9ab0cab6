import { expect, test } from 'vitest';
import { inChild } from '../support/harness.mjs';

/** Runs in the child. Its fakes never fire, and it uses the library while they are in place. */
async function underFakes(_zstd, data, [fakes, when]) {
  const realTimeout = setTimeout;
  const install = {
    'node:test': () => require('node:test').mock.timers.enable(),
    'every timer and clock': () => {
      const never = () => ({ ref() {}, unref() {} });
      const pending = () => new Promise(() => {});
      const promises = require('node:timers/promises');
      for (const name of ['Timeout', 'Interval', 'Immediate']) {
        for (const holder of [globalThis, require('node:timers')]) {
          holder[`set${name}`] = holder[`clear${name}`] = never;
        }
        promises[`set${name}`] = pending;
      }
      promises.scheduler.wait = promises.scheduler.yield = pending;
      globalThis.queueMicrotask = process.nextTick = never;
      process.hrtime = Object.assign(() => [0, 0], { bigint: () => 0n });
      performance.now = Date.now = () => 0;
    },
  }[fakes];

  if (when === 'before') {
    for (const file in require.cache) if (!file.endsWith('.node')) delete require.cache[file];
    install();
  }
  const [zstd, zlib] = [require('zstd-mt'), require('zstd-mt/zlib')];
  if (when === 'after') install();

  const input = data.text(data.MiB);
  const frames = await Promise.all(Array.from({ length: 8 }, () => zstd.compress(input, 1)));
  const content = await require('node:util').promisify(zlib.zstdDecompress)(frames[7]);

  // These calls are answered on the spot, so only the library's own pauses let the timer fire.
  const reader = await zstd.openSeekable(await zstd.compress('abc', { seekable: true }));
  let fired = false;
  realTimeout(() => (fired = true), 5);
  for (let reads = 0; !fired && reads < 1e6; reads++) await reader.read(0, 1);
  return { whole: content.equals(input), fired };
}

test.for([
  ['node:test', 'before'],
  ['node:test', 'after'],
  ['every timer and clock', 'before'],
  ['every timer and clock', 'after'],
])('calls finish under the fakes of %s, installed %s loading', async (argument) => {
  const result = await inChild(underFakes, { argument, env: { ZSTD_MT_THREADS: '2' } });
  expect(result).toEqual({ whole: true, fired: true });
});
