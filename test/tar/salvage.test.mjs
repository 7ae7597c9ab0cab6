import fs from 'node:fs';
import { expect, test } from 'vitest';
import { compressSync, decompressSync, listFrames } from 'zstd-mt';
import { pack } from 'zstd-mt/tar';
import { openArchive } from '../../dist/seekable/source.js';
import { salvageInto } from '../../dist/tar/unpacking/salvage.js';
import { unpackSettings } from '../../dist/tar/unpacking/unpack-job.js';
import { workspace } from '../cli/support.mjs';
import { noise } from '../support/data.mjs';
import { expectBytes, scratchFolder } from '../support/harness.mjs';
import { makeFolder, member, namesIn, pax, tarOf } from './support.mjs';

const FRAME = 5000;
const SIZES = [100, 3000, 0, 16_000, 512, 2000, 2000, 7000, 1];
const files = Object.fromEntries(SIZES.map((size, i) => [`f${i}`, noise(size, i)]));

/** The files that have no byte of their header or content in these frames. */
function outside(frames) {
  let start = 0;
  return Object.keys(files).filter((_, i) => {
    const [first, last] = [start, start + 512 + SIZES[i] - 1].map((at) => Math.floor(at / FRAME));
    start += 512 + 512 * Math.ceil(SIZES[i] / 512);
    return !frames.some((frame) => frame >= first && frame <= last);
  });
}

async function packed() {
  const at = scratchFolder();
  await pack(makeFolder(at('in'), files), at('a.zst'), { frameSize: FRAME });
  return fs.readFileSync(at('a.zst'));
}

function damaged(archive, frames) {
  const [bytes, all] = [Buffer.from(archive), listFrames(archive)];
  for (const frame of frames) bytes[all[frame].offset + all[frame].compressedSize - 1] ^= 1;
  return bytes;
}

async function salvaged(bytes) {
  const at = scratchFolder();
  const [gaps, named] = [[], []];
  const losses = {
    gap: (_, isNamed) => gaps.push(isNamed),
    fault: ({ entry }) => named.push(entry),
  };
  const folder = { path: at(), given: at() };
  await salvageInto(await openArchive(bytes), folder, unpackSettings({}), losses);
  return { at, gaps, named, restored: namesIn(at()) };
}

test.each([
  ['our index', (bytes) => bytes],
  [
    'only a seek table',
    (bytes) => compressSync(decompressSync(bytes), { seekable: true, frameSize: FRAME }),
  ],
  ['only frames', (bytes) => compressSync(decompressSync(bytes), { frameSize: FRAME })],
])('with %s, restores exactly the members in sound frames', async (kind, recode) => {
  const archive = recode(await packed());
  for (const frames of [[], [0], [1], [2], [3], [4], [5], [6], [7], [1, 2], [0, 5]]) {
    const { at, gaps, named, restored } = await salvaged(damaged(archive, frames));
    expect(restored, `frames ${frames}`).toEqual(outside(frames));
    for (const name of restored) expectBytes(fs.readFileSync(at(name)), files[name]);
    expect(gaps).toEqual(frames.map(() => kind === 'our index'));
    if (kind === 'our index') expect([...restored, ...named].sort()).toEqual(Object.keys(files));
  }
});

test('an archive that is cut gives what came before, and names the member at the cut', async () => {
  const archive = await packed();
  const { named, restored } = await salvaged(archive.subarray(0, 12_000));
  expect([restored, named]).toEqual([['f0', 'f1', 'f2'], ['f3']]);
});

test('what is found by searching replaces nothing, and gets no name that was cut', async () => {
  const inner = tarOf(member('real', 'from a tar in the tar'));
  const [long, outer] = ['n'.repeat(120), member('inner.tar', inner)];
  const parts = [
    ...[member('real', 'real'), outer.subarray(0, 512), outer.subarray(512)],
    ...[member('after', 'after'), pax({ path: long }), tarOf(member(long, 'long'), member('last'))],
  ];
  const archive = Buffer.concat(parts.map((part) => compressSync(part)));
  const { at, restored } = await salvaged(damaged(archive, [1, 4]));
  expect([restored, fs.readFileSync(at('real'), 'utf8')]).toEqual([
    ['after', 'last', 'real'],
    'real',
  ]);
});

test('the command keeps the folder and the archive, names the losses, and fails', async () => {
  const lost = damaged(compressSync(tarOf(member('a'))), [0]);
  const { refused, names } = workspace({
    'a.tar.zst': damaged(await packed(), [2]),
    'b.tar.zst': lost,
  });
  const [some, none] = await Promise.all(
    ['a', 'b'].map((name) => refused(`-d --salvage --tar ${name}.tar.zst`)),
  );
  expect(some).toMatch(/gap from offset \d+ to \d+.*\n.*The entry 'f3' is lost/);
  expect(none).toMatch(/Nothing could be salvaged/);
  expect(names()).toEqual([
    'a',
    'a.tar.zst',
    ...outside([2]).map((name) => `a/${name}`),
    'b.tar.zst',
  ]);
});
