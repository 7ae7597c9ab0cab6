import { describe, expect, it } from 'vitest';
import * as zstd from 'zstd-mt';
import { compressParameters } from '../../dist/options/parameters.js';
import { sample, text } from '../support/data.mjs';
import { compressors, decompressors } from '../support/every-api.mjs';
import { expectBytes, failure } from '../support/harness.mjs';

const frame = zstd.compressSync(sample);

const COMMON = [
  [{ levle: 3 }, TypeError, 'levle'],
  [{ workers: -1 }, RangeError, 'workers'],
  [{ workers: 'all' }, TypeError, 'workers'],
  [{ signal: {} }, TypeError, 'signal'],
  [{ onProgress: 1 }, TypeError, 'onProgress'],
  [{ dictionary: 'a/path' }, TypeError, 'dictionary'],
  [{ dictionary: sample, prefix: sample }, RangeError, 'prefix'],
  [{ params: { nope: 1 } }, TypeError, 'params.nope'],
  [{ params: { format: 'gzip' } }, RangeError, 'params.format'],
  ['3', TypeError, 'options'],
];
const COMPRESS = [
  ...COMMON,
  [{ level: 23 }, RangeError, '"level" must be an integer from -131072 to 22; got 23'],
  [{ level: '3' }, TypeError, 'level'],
  [{ checksum: 1 }, TypeError, 'checksum'],
  [{ pledgedSize: NaN }, RangeError, 'pledgedSize'],
  [{ pledgedSize: 1.9 }, RangeError, 'pledgedSize'],
  [{ pledgedSize: '1' }, TypeError, 'pledgedSize'],
  [{ long: 32 }, RangeError, 'long'],
  [{ frameSize: 0 }, RangeError, 'frameSize'],
  [{ seekable: true, frameSize: 2 ** 30 + 1 }, RangeError, 'frameSize'],
  [{ params: { windowLog: 9 } }, RangeError, 'params.windowLog'],
  [{ maxOutputSize: 1 }, TypeError, 'maxOutputSize'],
];
const DECOMPRESS = [
  ...COMMON,
  [{ maxOutputSize: -1 }, RangeError, 'maxOutputSize'],
  [{ maxWindowLog: 32 }, RangeError, 'maxWindowLog'],
  [{ legacy: 'yes' }, TypeError, 'legacy'],
  [{ level: 3 }, TypeError, 'level'],
];

it.each([
  ...compressors.map((api) => [...api, sample, COMPRESS]),
  ...decompressors.map((api) => [...api, frame, DECOMPRESS]),
])('%s names each wrong option', async (_, call, input, cases) => {
  for (const [options, type, words] of cases) {
    const error = await failure(() => call(input, options));
    expect(error).toBeInstanceOf(type);
    expect(error.message).toContain(words);
  }
});

it('rejects, and never throws, from whatever returns a Promise', async () => {
  const names = Object.keys(zstd).filter((name) =>
    /^(de)?(compress(Into|Many|File)?|serialize)$|^(open|train|finalize)/.test(name),
  );
  expect(names).toHaveLength(14);
  for (const name of names) await expect(zstd[name](5, 5)).rejects.toBeInstanceOf(TypeError);
});

it('takes undefined for an option as leaving it out', () => {
  expectBytes(
    zstd.compressSync(sample, { level: undefined, params: { windowLog: undefined } }),
    frame,
  );
});

describe('params', () => {
  const input = text(600_000);
  // Their greatest values ask for gigabytes, or minutes.
  const costly = ['ldmHashLog', 'searchLog'];

  it.each(compressParameters.names)('%s works at both bounds, and no further', async (name) => {
    const { min, max } = zstd.parameterBounds(name);
    for (const value of costly.includes(name) ? [min] : [min, max]) {
      const options = { params: { [name]: value }, long: name.startsWith('ldm') };
      const params = name === 'format' ? options.params : undefined;
      expectBytes(await zstd.decompress(await zstd.compress(input, options), { params }), input);
    }
    expect(() => zstd.compressSync('', { params: { [name]: max + 1 } })).toThrow(RangeError);
  });

  it('takes a strategy by name', () => {
    const by = (strategy) => zstd.compressSync(sample, { params: { strategy } });
    expectBytes(by('btopt'), by(7));
    expect(by('btopt').length).toBeLessThan(by('fast').length);
  });
});

it("points from libzstd's name for an option to ours", () => {
  expect(() => zstd.compressSync('', { params: { nbWorkers: 2 } })).toThrow('top-level "workers"');
});
