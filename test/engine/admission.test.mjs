import { afterEach, expect, it } from 'vitest';
import { cores } from '../../dist/engine/cores.js';
import { Kind, Place } from '../../dist/engine/loop/admission.js';
import { Line } from '../../dist/engine/loop/line.js';
import { inChild, scratchFolder } from '../support/harness.mjs';

const MS = 1e6;
const places = [];
const join = (count, cost, kind = Kind.Call) =>
  Array.from({ length: count }, () => {
    places.push(new Place({ wake() {} }, { cost, memory: 0 }, kind));
    return places.at(-1);
  });
const running = (some) => some.filter((place) => place.isAdmitted).length;
afterEach(() => places.splice(0).forEach((place) => place.leave()));

it('keeps a line in order when it is left from the front, the middle and the back', () => {
  const line = new Line();
  const spots = [...'abcde'].map((letter) => line.push(letter));
  for (const index of [4, 2, 0]) line.remove(spots[index]);
  line.push('f');
  expect(Array.from({ length: 4 }, () => line.shift())).toEqual(['b', 'd', 'f', undefined]);
});

it('admits a call at once, however many wait that cost ten times as much', () => {
  for (const cost of [1e6, 1e4, 1e3, 100, 10, 1]) {
    expect(running(join(cores() + 9, cost * MS)), `${cost} ms`).toBe(cores() + 1);
  }
});

it('moves a call that proves long out of the way of short ones, but not without limit', () => {
  const guessed = join(cores() + 100, MS, Kind.GuessedCall);
  guessed[0].spend(MS);
  expect(running(guessed)).toBe(cores() + 1);
  guessed[0].spend(500 * MS);
  expect(running(guessed)).toBe(cores() + 2);
  for (const place of guessed) place.spend(100 * MS);
  expect(running(guessed)).toBe(2 * cores() + 17);
  expect(running(join(1, MS))).toBe(1);
});

it('serves short calls while small inputs that never stop expanding fill every place', async () => {
  const outcomes = await inChild(
    async (zstd, { MiB }, folder) => {
      const fs = require('node:fs');
      const { bomb } = require('./test/support/frames.mjs');
      // The first frame gives nothing away. 32 GiB follow it.
      const endless = Buffer.concat([zstd.compressSync('x'), bomb(2 ** 35)]);
      fs.writeFileSync(`${folder}/endless`, endless);
      fs.writeFileSync(`${folder}/short`, zstd.compressSync(Buffer.alloc(2 * MiB)));
      const controller = new AbortController();
      const options = { signal: controller.signal, overwrite: true };
      const long = Array.from({ length: 4 }, () =>
        zstd.decompressFile(`${folder}/endless`, require('node:os').devNull, options),
      ).map((call) => call.catch(({ name }) => name));
      await require('node:timers/promises').setTimeout(20);
      await zstd.compress(Buffer.alloc(MiB));
      await zstd.decompress(fs.readFileSync(`${folder}/short`));
      await zstd.decompressFile(`${folder}/short`, `${folder}/out`);
      controller.abort();
      return Promise.all(long);
    },
    { argument: scratchFolder()(), env: { ZSTD_MT_THREADS: '1' } },
  );
  expect(outcomes).toEqual(Array(4).fill('AbortError'));
});
