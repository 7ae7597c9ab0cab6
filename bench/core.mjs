// The main table. Usage: npm run bench [-- core [--peers] [--rounds N] [PART OF A ROW'S NAME]]
// The whole table, with huge pages on, also redraws docs/speed.svg.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { chart } from './core/chart.mjs';
import { buildLimit } from './core/limit.mjs';
import { workloads } from './core/workloads.mjs';
import { MB } from './support/corpus.mjs';
import { printMachine, printTable } from './support/measure.mjs';

const MAX_SIZE_RATIO = 1.02;
const { values, positionals } = parseArgs({
  options: { peers: { type: 'boolean' }, rounds: { type: 'string', default: '11' } },
  allowPositionals: true,
});
const [filter = ''] = positionals;
const percent = (fraction) => `${(100 * fraction).toFixed(0)}%`;

printMachine();
buildLimit();
const rows = [];
const faults = new Set();
for (const [index, { name, target }] of workloads.entries()) {
  if (!name.includes(filter)) continue;
  const script = path.join(import.meta.dirname, 'core', 'row.mjs');
  const row = JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', script, String(index), values.rounds]),
  );
  const speed = (seconds) => (row.bytes / MB / seconds).toFixed(0);
  const correct = row.peers.filter(({ fault }) => !fault).sort((a, b) => a.seconds - b.seconds);
  for (const peer of row.peers) if (peer.fault) faults.add(`${name}: ${peer.name}: ${peer.fault}`);
  if (values.peers) {
    printTable(
      [name, 'MB/s'],
      [row.ours, ...correct].map((each) => [each.name, speed(each.seconds)]),
    );
  }
  const [best] = correct;
  const ratio = best.seconds / row.ours.seconds;
  const size = row.ours.checked / best.checked;
  const held = ratio >= target && size <= MAX_SIZE_RATIO;
  rows.push({
    name,
    ratio,
    speeds: [
      ...[name, speed(row.ours.seconds), `${speed(best.seconds)} (${best.name})`],
      ...[
        `${ratio.toFixed(2)}x`,
        `${target}x${held ? '' : ' MISS'}`,
        percent(row.limit / row.ours.seconds),
      ],
    ],
    costs: [
      ...[
        name,
        `${(100 * size - 100).toFixed(2)}%`,
        percent(row.ours.seconds / row.withChecksum.seconds),
      ],
      ...[`${row.stall.median.toFixed(1)} / ${row.stall.worst.toFixed(1)}`, row.memory.toFixed(0)],
    ],
  });
}

printTable(
  ['Workload', 'MB/s', 'Fastest peer, MB/s', 'Ratio', 'Goal', 'Of the limit'],
  rows.map(({ speeds }) => speeds),
);
printTable(
  [
    'Workload',
    'Size against that peer',
    'Speed with checksum',
    'Stall, ms: median / worst',
    'Added MiB',
  ],
  rows.map(({ costs }) => costs),
);
if (faults.size > 0) console.log(`Left out for wrong results:\n${[...faults].join('\n')}`);
if (!filter && process.env.ZSTD_MT_HUGE_PAGES !== '0') {
  fs.writeFileSync(path.join(import.meta.dirname, '..', 'docs', 'speed.svg'), chart(rows));
}
