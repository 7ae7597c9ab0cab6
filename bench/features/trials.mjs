// Each trial takes a library, and says whether it has the feature.
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import zstd from '../../dist/index.js';
import { corpus, MB } from '../support/corpus.mjs';

const content = corpus();
const small = content.subarray(0, 50_000);
const frame = zstd.compressSync(small);

const outcome = (call) => Promise.try(call).catch(() => undefined);
const gives = async (expected, call) => (await outcome(call))?.equals(expected) === true;
const fails = async (call) => (await outcome(call)) === undefined;

/** The cores that a right result keeps busy, at the best of a few tries. */
async function usesCores(call, isRight) {
  for (let i = 0; i < 5; i++) {
    const [start, before] = [performance.now(), process.cpuUsage()];
    const result = await outcome(call);
    const { user } = process.cpuUsage(before);
    if (user / 1000 > 1.4 * (performance.now() - start)) return Boolean(await isRight(result));
  }
  return false;
}

/** Among the exports, and the members of those that are classes. */
const exportsName = (pattern) => (library) =>
  [...library.modules.flatMap(Object.entries), ['', library.compressStream?.().constructor]]
    .flatMap(([name, value]) => [name, ...membersOf(value?.prototype)])
    .some((name) => pattern.test(name));
const membersOf = (prototype) =>
  prototype ? [...Object.getOwnPropertyNames(prototype), ...membersOf(prototype.__proto__)] : [];

export const trials = {
  'Compresses one input on all cores': ({ compress }) =>
    usesCores(
      () => compress(content, { level: 6, workers: 2 }),
      (result) => gives(content, () => zstd.decompress(result)),
    ),
  async 'Decompresses one frame on several cores'({ decompress }) {
    const packed = await zstd.compress(content);
    return usesCores(
      () => decompress(packed),
      (result) => result?.equals(content),
    );
  },
  async 'Leaves the event loop free'({ compress }) {
    let turned = false;
    setTimeout(() => (turned = true), 10);
    await compress(content);
    return turned;
  },
  async 'Leaves `fs` free under load'({ compress }) {
    let finished = 0;
    const calls = Array.from({ length: 8 }, async () => {
      await compress(content.subarray(0, MB), { level: 19 });
      finished++;
    });
    await stat('.');
    const wasFirst = finished === 0;
    await Promise.all(calls);
    return wasFirst;
  },
  'Decodes every frame': ({ decompress }) =>
    gives(Buffer.concat([small, small]), () => decompress(Buffer.concat([frame, frame]))),
  'Refuses cut input': ({ decompress }) => fails(() => decompress(frame.subarray(0, -100))),
  'Refuses stray bytes after a frame': ({ decompress }) =>
    fails(() => decompress(Buffer.concat([frame, Buffer.from('left over')]))),
  Streams: ({ compressStream, decompressStream }) =>
    gives(small, () => buffer(compressStream().end(small).pipe(decompressStream()))),
  'Limits the output of a buffer': ({ decompress }) =>
    fails(() => decompress(frame, { limit: 1000 })),
  'Limits the output of a stream': async ({ decompressStream }) =>
    Boolean(decompressStream) && fails(() => buffer(decompressStream({ limit: 1000 }).end(frame))),
  Dictionaries: async ({ compress }) =>
    (await compress(small, { dictionary: small })).length < frame.length / 10,
  'Dictionary training': exportsName(/train/i),
  'Frame progression': exportsName(/progress/i),
  'Seekable archives': exportsName(/seek/i),
};
