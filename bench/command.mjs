// The command against zstd and pzstd, each as a whole process, from a file to a file.
// Usage: npm run bench -- command [compress] [decompress] [small] [tenfold]
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { corpus, corpusFile, MB, spread } from './support/corpus.mjs';
import { median, printMachine, printTable } from './support/measure.mjs';

const ROUNDS = 5;
const cores = os.availableParallelism();
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

const env = {
  PATH: process.env.PATH,
  NODE: process.execPath,
  MAIN: path.join(import.meta.dirname, '..', 'dist', 'cli', 'main.js'),
};
const OURS = '"$NODE" "$MAIN"';
const MEASURED = '/usr/bin/time -f "%e %M" -o';
const shell = (script) =>
  String(execFileSync('bash', ['--norc', '-eo', 'pipefail', '-c', script], { cwd: folder, env }));

/** Makes the 1 GB input if need be, names it `$SOURCE`, and gives its size. */
function useLargeSource() {
  env.SOURCE = corpusFile(10);
  return fs.statSync(env.SOURCE).size;
}

function measurement(name) {
  const [seconds, kib] = fs.readFileSync(path.join(folder, name), 'utf8').split(' ').map(Number);
  return { seconds, mib: kib / 1024 };
}

/**
 * Runs the commands in turn, round after round, each writing `out`. The first is ours, and `goal`
 * is how many times as fast as the second it should be.
 */
function compare(title, commands, { bytes, verify, goal }) {
  const entries = commands.map((command) => ({ command, runs: [] }));
  for (let round = 0; round < ROUNDS; round++) {
    // The first to write pays for the file system's fresh memory, so they take turns at that.
    for (const entry of entries.map((_, i) => entries[(i + round) % entries.length])) {
      shell(`rm -rf out; sync; ${MEASURED} usage ${entry.command}`);
      entry.runs.push(measurement('usage'));
      if (round > 0) continue;
      shell(verify);
      entry.written = Number(
        shell("find out -type f -printf '%s\\n'")
          .split('\n')
          .reduce((a, b) => +a + +b),
      );
    }
  }
  const timeOf = ({ runs }) => median(runs.map(({ seconds }) => seconds));
  console.log(title);
  printTable(
    ['Command', 'Seconds', 'MB/s', 'Output MB', 'Peak MiB', 'zstd-mt is'],
    entries.map((entry, i) => [
      entry.command.replace(OURS, 'zstd-mt').replace('"$SOURCE"', 'in'),
      timeOf(entry).toFixed(2),
      (bytes / MB / timeOf(entry)).toFixed(0),
      (entry.written / MB).toFixed(1),
      Math.max(...entry.runs.map(({ mib }) => mib)).toFixed(0),
      i > 0 ? `${(timeOf(entry) / timeOf(entries[0])).toFixed(2)}x as fast` : '',
    ]),
  );
  if (goal === undefined) return;
  const isMet = timeOf(entries[1]) / timeOf(entries[0]) >= goal;
  console.log(`The goal of ${goal}x is ${isMet ? 'met' : 'missed'}.\n`);
}

const parts = {
  compress() {
    const size = useLargeSource();
    compare(
      'Compressing 1 GB at level 3',
      [OURS, 'zstd -T0'].map((program) => `${program} -q "$SOURCE" -o out`),
      { bytes: size, verify: 'zstd -dc out | cmp - "$SOURCE"', goal: 1.3 },
    );
  },

  // pzstd decodes only its own archives in parallel, so the race is on one of those.
  decompress() {
    const size = useLargeSource();
    shell(`pzstd -q -p ${cores} "$SOURCE" -o in.zst`);
    compare(
      "Decompressing 1 GB from pzstd's frames",
      [OURS, `pzstd -p ${cores}`, 'zstd'].map((program) => `${program} -qd in.zst -o out`),
      { bytes: size, verify: 'cmp out "$SOURCE"', goal: 1 },
    );
  },

  small() {
    const files = spread(corpus(), 32_000, 3000);
    fs.mkdirSync(path.join(folder, 'in'));
    files.forEach((bytes, i) => fs.writeFileSync(path.join(folder, 'in', `${i}.bin`), bytes));
    compare(
      'Compressing 3,000 files of 32 KB at level 3',
      [OURS, 'zstd -T0'].map((program) => `${program} -qr in --output-dir-mirror out`),
      { bytes: 32_000 * files.length, verify: 'zstd -dc out/in/* | cmp - <(cat in/*)', goal: 0.8 },
    );
  },

  tenfold() {
    const size = useLargeSource();
    const rows = [1, 10].map((times) => {
      const content = `cat ${'"$SOURCE" '.repeat(times)}`;
      // The decoder verifies each frame's checksum, which leaves only the length to check.
      const length = shell(
        `${content} | ${MEASURED} there ${OURS} --seekable | ${MEASURED} back ${OURS} -d | wc -c`,
      );
      if (Number(length) !== times * size) throw new Error(`${length} bytes came back`);
      return [`${times} GB`, ...['there', 'back'].map((name) => measurement(name).mib.toFixed(0))];
    });
    console.log('Peak MiB through pipes');
    printTable(['Input', 'zstd-mt --seekable', 'zstd-mt -d'], rows);
  },
};

printMachine();
console.log(`zstd ${shell('zstd -qV').trim()}; the median of ${ROUNDS} runs\n`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) {
  if (!Object.hasOwn(parts, name))
    throw new Error(`The parts are: ${Object.keys(parts).join(', ')}`);
  parts[name]();
}
