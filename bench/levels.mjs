// Our encoder against libzstd's one-call function, level by level, on one core.
// Usage: npm run bench -- levels [main] [small] [large] [odd]
// `main` also redraws docs/levels.svg.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { linkWithEngine } from '../scripts/support/link-engine.mjs';
import { oddKinds, realKinds } from './levels/kinds.mjs';
import { plot } from './levels/plot.mjs';
import { corpusFile, MB } from './support/corpus.mjs';
import { printMachine, printTable } from './support/measure.mjs';

const [KiB, MiB] = [2 ** 10, 2 ** 20];
const LEVELS = Array.from({ length: 18 }, (_, i) => 2 + i);
const program = linkWithEngine('bench/native/levels.cc');

const mean = (values) =>
  Math.exp(values.reduce((sum, it) => sum + Math.log(it), 0) / values.length);
const times = (ratio) => `${ratio.toFixed(2)}x`;
const growth = (ratio) => `${ratio < 1 ? '' : '+'}${(100 * ratio - 100).toFixed(1)}%`;

/** For each kind: what the two sides did, and ours as a multiple of libzstd's. */
function race(kinds, level, { piece, most = piece, rounds }) {
  const args = [level, piece, most, rounds, ...kinds.map(({ file }) => file)].map(String);
  const lines = String(execFileSync(program, args)).trim().split('\n');
  return lines.map(JSON.parse).map(({ size, ours, libzstd }, i) => ({
    name: kinds[i].name,
    size,
    ours,
    libzstd,
    speed: libzstd.compressing / ours.compressing,
    bytes: ours.bytes / libzstd.bytes,
    decoding: libzstd.decoding / ours.decoding,
  }));
}

function pointOf(level, results, side) {
  const speed = mean(results.map((it) => it.size / it[side].compressing / MB));
  return { level, speed, ratio: mean(results.map((it) => it.size / it[side].bytes)) };
}

/** Prints the geometric means over the kinds, and the worst kind. Gives the results by level. */
function table(title, kinds, levels, settingsFor) {
  const all = levels.map((level) => [level, race(kinds, level, settingsFor(level))]);
  console.log(title);
  printTable(
    ['Level', 'MB/s', 'Ratio', 'Speed', 'Slowest kind', 'Size', 'Largest kind', 'Decoding'],
    all.map(([level, results]) => {
      const { speed, ratio } = pointOf(level, results, 'ours');
      const meanOf = (key) => mean(results.map((it) => it[key]));
      const [slowest] = results.toSorted((a, b) => a.speed - b.speed);
      const [largest] = results.toSorted((a, b) => b.bytes - a.bytes);
      return [
        ...[level, speed.toFixed(0), ratio.toFixed(3)],
        ...[times(meanOf('speed')), `${times(slowest.speed)}, ${slowest.name}`],
        ...[growth(meanOf('bytes')), `${growth(largest.bytes)}, ${largest.name}`],
        times(meanOf('decoding')),
      ];
    }),
  );
  return all;
}

const parts = {
  main() {
    const all = table('Up to 4 MiB of each kind', realKinds(), LEVELS, (level) => ({
      piece: 4 * MiB,
      rounds: level < 5 ? 9 : level < 13 ? 3 : 1,
    }));
    const curve = (name, colour, side) => ({
      name,
      colour,
      points: all.map(([level, results]) => pointOf(level, results, side)),
    });
    const curves = [curve('zstd-mt', '#2f7de1', 'ours'), curve('libzstd', '#6e7781', 'libzstd')];
    fs.writeFileSync(path.join(import.meta.dirname, '..', 'docs', 'levels.svg'), plot(curves));
  },
  small() {
    for (const [size, levels] of [
      [1, [2, 3, 6, 9, 12, 16, 19]],
      [32, [2, 3, 6, 9, 12]],
      [64, LEVELS.slice(11)],
    ]) {
      table(`Frames of ${size} KiB`, realKinds(), levels, (level) => ({
        piece: size * KiB,
        // Given less, the processor learns the branches by heart over the rounds.
        most: level < 12 ? 2 * MiB : 256 * KiB,
        rounds: level < 12 ? 5 : 2,
      }));
    }
  },
  large() {
    const kinds = [{ name: 'mixed', file: corpusFile() }];
    table('100 MB', kinds, [3, 6, 9, 13, 16, 19], (level) => ({
      piece: 100 * MB,
      rounds: level < 7 ? 3 : 1,
    }));
  },
  odd() {
    const [kinds, levels] = [oddKinds(), [3, 5, 9, 12, 13, 16, 19]];
    const all = levels.map((level) =>
      race(kinds, level, { piece: MiB, rounds: level < 13 ? 3 : 1 }),
    );
    console.log('Odd data, 1 MiB: speed and size');
    printTable(
      ['Kind', ...levels.map((level) => `Level ${level}`)],
      kinds.map(({ name }, i) => [
        name,
        ...all.map((it) => `${times(it[i].speed)}, ${growth(it[i].bytes)}`),
      ]),
    );
  },
};

printMachine();
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(parts, name));
if (unknown) throw new Error(`There is no part "${unknown}". The parts are: ${Object.keys(parts)}`);
for (const name of asked.length > 0 ? asked : Object.keys(parts)) parts[name]();
