// Packing and unpacking a folder against GNU tar and node-tar, each as a whole process.
// Usage: npm run bench -- folders [modules] [large] [tenfold] [loop]
// Without arguments it runs all but tenfold, which takes some minutes.
// It works in /dev/shm, so that it measures the programs and not the disk. FOLDERS_IN names another place.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { inFreshProcess } from './support/child.mjs';
import { corpusFile, MB } from './support/corpus.mjs';
import { longestStall, median, printMachine, printTable } from './support/measure.mjs';

const root = path.join(import.meta.dirname, '..');
const folder = fs.mkdtempSync(path.join(process.env.FOLDERS_IN ?? '/dev/shm', 'zstd-mt-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const at = (name) => path.join(folder, name);

const env = { PATH: process.env.PATH, NODE: process.execPath, ROOT: root };
const shell = (script) =>
  execFileSync('bash', ['--norc', '-eo', 'pipefail', '-c', script], { cwd: folder, env });

const OURS = '"$NODE" "$ROOT/dist/cli/main.js" -q --tar';
const nodeTar = (call) => `"$NODE" -e 'require(process.env.ROOT + "/node_modules/tar").${call}'`;
/** Each unpacks its own archive, and all compress at level 3. node-tar is slow, so it runs once. */
const PROGRAMS = [
  { name: 'zstd-mt', pack: `${OURS} in -o $A`, unpack: `${OURS} -d $A -o out` },
  {
    name: "tar -I 'zstd -T0'",
    pack: "tar -I 'zstd -T0' -cf $A -C in .",
    unpack: "tar -I 'zstd -T0' -xf $A -C out",
    goals: { pack: 1.1, unpack: 1 },
  },
  {
    name: 'node-tar',
    pack: nodeTar('create({ file: process.env.A, cwd: "in", zstd: true }, ["."])'),
    unpack: nodeTar('extract({ file: process.env.A, cwd: "out" })'),
    goals: { pack: 3, unpack: 3 },
    runsOnce: true,
  },
];

function run(program, step, isChecked) {
  env.A = `${PROGRAMS.indexOf(program)}.tar.zst`;
  shell(step === 'pack' ? 'rm -f $A' : 'mkdir out');
  const start = performance.now();
  shell(`/usr/bin/time -f "%U %S %M" -o usage ${program[step]}`);
  const seconds = (performance.now() - start) / 1000;
  if (step === 'unpack') shell(`${isChecked ? 'diff -r --no-dereference in out;' : ''} rm -r out`);
  const [user, system, kib] = fs.readFileSync(at('usage'), 'utf8').split(' ').map(Number);
  return { program, step, seconds, cpu: user + system, kib, size: fs.statSync(at(env.A)).size };
}

function compare(title, rounds) {
  const runs = [];
  for (let round = 0; round < rounds; round++) {
    const due = PROGRAMS.filter(({ runsOnce }) => round === 0 || !runsOnce);
    for (const step of ['pack', 'unpack']) {
      for (const program of round % 2 ? due.toReversed() : due)
        runs.push(run(program, step, round === 0));
    }
  }
  const rows = ['pack', 'unpack'].flatMap((step) => {
    const middle = (program, figure) =>
      median(
        runs.filter((it) => it.program === program && it.step === step).map((it) => it[figure]),
      );
    return PROGRAMS.map((program) => {
      const ratio = middle(program, 'seconds') / middle(PROGRAMS[0], 'seconds');
      const goal = program.goals?.[step];
      return [
        `${step}: ${program.name}`,
        middle(program, 'seconds').toFixed(2),
        middle(program, 'cpu').toFixed(2),
        (middle(program, 'size') / MB).toFixed(1),
        (middle(program, 'kib') / 1024).toFixed(0),
        goal ? `${ratio.toFixed(2)}x as fast` : '',
        goal ? `${goal}x, ${ratio >= goal ? 'met' : 'missed'}` : '',
      ];
    });
  });
  const entries = String(shell('find in -mindepth 1 | wc -l')).trim();
  const size = parseInt(shell('du -sb in')) / MB;
  console.log(`${title}: ${entries} entries, ${size.toFixed(0)} MB, the median of ${rounds} runs`);
  printTable(['', 'Seconds', 'CPU seconds', 'Archive MB', 'Peak MiB', 'zstd-mt is', 'Goal'], rows);
}

const copyModules = () => shell('cp -a "$ROOT/node_modules" in');

const parts = {
  modules() {
    copyModules();
    compare("This project's node_modules", 3);
  },

  large() {
    fs.mkdirSync(at('in'));
    for (const name of ['a', 'b', 'c']) fs.copyFileSync(corpusFile(), at(`in/${name}`));
    compare('Three large files', 3);
  },

  // The content stays about the same, so that what grows is the work for each entry.
  tenfold() {
    copyModules();
    shell(`mv in one; mkdir in; find one -type f -size +1k -links 1 -exec truncate -s 1200 {} +
      for i in {0..9}; do cp -a one in/$i; done; rm -r one`);
    compare('Ten copies of it, each file cut to 1,200 bytes', 3);
  },

  loop() {
    copyModules();
    const rows = [
      ['pack', at('in'), at('a.zst')],
      ['unpack', at('a.zst'), at('out')],
    ].map((call) => {
      const { stall, busy, peakMiB } = inFreshProcess(
        async (_, { call: [name, ...args], source }) => {
          const work = require('zstd-mt/tar')[name];
          const before = performance.eventLoopUtilization();
          const stall = await eval(`(${source})`)(() => work(...args));
          return { stall, busy: performance.eventLoopUtilization(before).active };
        },
        { call, source: String(longestStall) },
      );
      return [call[0], stall.toFixed(0), busy.toFixed(0), peakMiB.toFixed(0)];
    });
    console.log("The event loop, with this project's node_modules");
    printTable(['', 'Longest stall, ms', 'Busy, ms', 'Peak MiB'], rows);
  },
};

printMachine();
for (const name of process.argv.length > 2 ? process.argv.slice(2) : ['modules', 'large', 'loop']) {
  if (!Object.hasOwn(parts, name))
    throw new Error(`The parts are: ${Object.keys(parts).join(', ')}`);
  parts[name]();
  shell('rm -rf ./*');
}
