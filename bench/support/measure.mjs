import os from 'node:os';
import { setTimeout } from 'node:timers/promises';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Times each contender's `run` in turn, round after round, so that noise falls on all alike. A first,
 * untimed round passes each result to `check`; a contender that throws there is left out.
 * After two rounds, `shortlist` may narrow the `{ name, times }` that go on.
 * `before` is called, untimed, ahead of each run.
 * Gives `{ name, seconds, checked }` with the median time, or `{ name, fault }`.
 */
export async function race(
  contenders,
  { rounds = 7, check, before, shortlist = (entries) => entries },
) {
  const entries = [];
  for (const { name, run } of contenders) {
    try {
      before?.();
      entries.push({ name, run, checked: await check(await run()), times: [] });
    } catch (error) {
      entries.push({ name, fault: error.message.split('\n')[0] });
    }
  }
  let running = entries.filter(({ fault }) => !fault);
  for (let round = 0; round < rounds; round++) {
    // A run pays for some of the garbage of the one before it, so the order changes each round.
    const order = running.map((_, i) => running[(i + round) % running.length]);
    for (const entry of round % 2 ? order.reverse() : order) {
      before?.();
      globalThis.gc();
      await setTimeout(50); // for the collector's own threads to finish
      const start = performance.now();
      await entry.run();
      entry.times.push((performance.now() - start) / 1000);
    }
    if (round === 1) running = shortlist(running);
  }
  return entries.map(({ name, fault, checked, times }) =>
    fault ? { name, fault } : { name, checked, seconds: median(times) },
  );
}

/** The longest time, in milliseconds, that the event loop did not turn during `work`. */
export async function longestStall(work) {
  let [last, longest] = [performance.now(), 0];
  const look = () => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  };
  const timer = setInterval(look, 1);
  await work();
  look();
  clearInterval(timer);
  return longest;
}

export function printTable(headings, rows) {
  const all = [headings, headings.map(() => '---'), ...rows].map((row) => row.map(String));
  const widths = headings.map((_, column) => Math.max(...all.map((row) => row[column].length)));
  for (const row of all)
    console.log(`| ${row.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`);
  console.log();
}

export function printMachine() {
  const cpu = `${os.availableParallelism()} cores of ${os.cpus()[0].model.trim()}`;
  console.log(`${cpu}, ${os.type()} ${os.release().split('-')[0]}, Node ${process.version}\n`);
}
