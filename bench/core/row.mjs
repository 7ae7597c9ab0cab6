// Measures one workload, in a process of its own, and prints the figures as JSON.
// Usage: row.mjs INDEX ROUNDS
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import napi from 'zstd-napi';
import { longestStall, median, race } from '../support/measure.mjs';
import { startLimit } from './limit.mjs';
import { framed, workloads } from './workloads.mjs';

const workload = workloads[process.argv[2]];
const { drive, frameSize } = workload;
const contents = workload.contents();
const dictionary = await workload.dictionary?.();

const inputsFor = (checksum) =>
  frameSize ? contents.map((each) => framed(each, frameSize, checksum)) : contents;
const plainInputs = inputsFor(false);

function contender(name, code, inputs = plainInputs) {
  let first = true;
  return {
    name,
    run() {
      const keep = first;
      first = false;
      return drive(code, inputs, keep);
    },
  };
}

/** By another library's decoder. Gives the size of the outputs. */
function check(outputs) {
  const verifier = new napi.Decompressor();
  if (dictionary) verifier.loadDictionary(dictionary.bytes);
  contents.forEach((content, i) => {
    const decoded = frameSize ? outputs[i] : verifier.decompress(outputs[i]);
    if (!decoded.equals(content)) throw new Error('wrong output');
  });
  return outputs.reduce((sum, output) => sum + output.length, 0);
}

const kilobytes = (field) =>
  Number(new RegExp(`${field}:\\s+(\\d+)`).exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]);

/** From cold: how far a run lifts the resident memory, in MiB. */
async function peakMemory(run) {
  globalThis.gc();
  await setTimeout(4500); // for the library to let go of its warm memory
  fs.writeFileSync('/proc/self/clear_refs', '5');
  const before = kilobytes('VmRSS');
  await run();
  return (kilobytes('VmHWM') - before) / 1024;
}

const plain = contender('ours', workload.ours({ checksum: false, dictionary }));
const checksummed = contender('ours, checksum', workload.ours({ dictionary }), inputsFor(true));
const rivals = workload.peers(dictionary?.bytes).map(([name, code]) => contender(name, code));
const content = Buffer.concat(contents);
const loop = await startLimit(content, { ...workload.limit, dictionary: dictionary?.bytes });
const fixed = [plain, checksummed, loop];
const [ours, withChecksum, limit, ...peers] = await race([...fixed, ...rivals], {
  rounds: Number(process.argv[3]),
  // Ours, the limit, and up to three peers that might be the fastest.
  shortlist(entries) {
    const others = entries.splice(fixed.length);
    const best = ({ times }) => Math.min(...times);
    others.sort((a, b) => best(a) - best(b));
    return [...entries, ...others.filter((it) => best(it) < 1.5 * best(others[0])).slice(0, 3)];
  },
  check: (outputs) => outputs && check(outputs), // the limit gives none
});
loop.close();
for (const { fault } of [ours, withChecksum, limit]) if (fault) throw new Error(fault);

const stalls = [];
for (let i = 0; i < 5; i++) {
  globalThis.gc();
  stalls.push(await longestStall(plain.run));
}
console.log(
  JSON.stringify({
    bytes: content.length,
    ours,
    withChecksum,
    peers,
    stall: { median: median(stalls), worst: Math.max(...stalls) },
    memory: await peakMemory(plain.run),
    limit: limit.seconds,
  }),
);
