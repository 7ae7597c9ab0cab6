// Decoding one ordinary frame, as the zstd command writes it, against libzstd and that command.
// Usage: npm run bench -- one-frame [library] [frames] [command] [mixed] [text]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Readable } from 'node:stream';
import * as zstd from '../dist/index.js';
import { cached, corpus, corpusFile, MB } from './support/corpus.mjs';
import { printMachine, printTable, race } from './support/measure.mjs';

const root = path.join(import.meta.dirname, '..');
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'zstd-mt-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

/** Each gives the path of a file. The corpus begins with mail and source code. */
const kinds = {
  mixed: () => corpusFile(),
  text: () => cached('text', (file) => fs.writeFileSync(file, corpus().subarray(0, 50 * MB))),
};

// Variables such as NODE_OPTIONS would slow the start of one contender alone.
const execute = (program, ...args) =>
  execFileSync(program, args, { env: { PATH: process.env.PATH } });

/** One frame of `copies` copies of a file, at level 3 and with a checksum. */
function frameOf(source, copies) {
  return cached(`${path.basename(source)}-x${copies}.zst`, (file) => {
    const size = copies * fs.statSync(source).size;
    const script = 'target=$1; shift; cat "$@" | zstd -qf -T0 --stream-size=$0 -o "$target"';
    execute('sh', '-c', script, String(size), file, ...Array(copies).fill(source));
  });
}

/** A file of frames with `frameSize` bytes of content each, which state their sizes. */
function framesOf(source, frameSize, flag) {
  return cached(`${path.basename(source)}-${frameSize}${flag}.zst`, (file) => {
    const [content, part] = [fs.readFileSync(source), path.join(folder, 'part')];
    for (let at = 0; at < content.length; at += frameSize) {
      fs.writeFileSync(part, content.subarray(at, at + frameSize));
      execute('sh', '-c', `zstd -qc "$0" "$1" ${at > 0 ? '>>' : '>'} "$2"`, flag, part, file);
    }
  });
}

/** Starts bench/native/one-frame.cc, linked with the addon's own libzstd. */
function startLibzstd(frame, source) {
  const program = path.join(folder, 'one-frame');
  const inputs = ['bench/native/one-frame.cc', 'build/Release/obj.target/zstd.a'];
  if (!fs.existsSync(program))
    execFileSync('c++', ['-std=c++17', '-Ideps/zstd/lib', ...inputs, '-o', program], { cwd: root });
  const child = spawn(program, [frame, source], { stdio: ['pipe', 'pipe', 'inherit'] });
  const passes = child.stdout[Symbol.asyncIterator]();
  const run = async () => {
    child.stdin.write('.');
    if ((await passes.next()).done) throw new Error('libzstd failed');
  };
  return { name: 'libzstd, warm memory', run, close: () => child.stdin.end() };
}

/** Gives the content only if `keep` is set, as a program would drop each chunk once it is used. */
async function throughStream(frame, keep) {
  const writes = [];
  for (let at = 0; at < frame.length; at += 65536) writes.push(frame.subarray(at, at + 65536));
  const chunks = [];
  const stream = Readable.from(writes).pipe(zstd.createDecompressStream());
  stream.on('data', (chunk) => keep && chunks.push(chunk));
  await once(stream, 'end');
  return Buffer.concat(chunks);
}

/** Rows that compare each of the results with the first, and with its goal if `goals` names it. */
function rowsOf(results, bytes, goals = {}) {
  return results.map(({ name, seconds, fault }, i) => {
    if (fault) throw new Error(`${name}: ${fault}`);
    const ratio = results[0].seconds / seconds;
    const goal = name in goals ? `${goals[name]}x${ratio < goals[name] ? ' MISS' : ''}` : '';
    return [name, (bytes / MB / seconds).toFixed(0), i > 0 ? `${ratio.toFixed(2)}x` : '', goal];
  });
}

const parts = {
  async library(source) {
    const [content, frame] = [source, frameOf(source, 1)].map((file) => fs.readFileSync(file));
    const libzstd = startLibzstd(frameOf(source, 1), source);
    const target = Buffer.alloc(content.length, 1);
    const into = (options) => target.subarray(0, zstd.decompressIntoSync(target, frame, options));
    let streamed = 0;
    const contenders = [
      { ...libzstd, run: () => libzstd.run().then(() => content) },
      { name: 'decompressIntoSync', run: () => into() },
      { name: 'decompress', run: () => zstd.decompress(frame) },
      { name: 'Stream, 64 KiB writes', run: () => throughStream(frame, streamed++ === 0) },
      { name: 'decompressIntoSync, workers: 1', run: () => into({ workers: 1 }) },
      { name: 'decompressIntoSync, workers: 0', run: () => into({ workers: 0 }) },
    ];
    const check = (result) => {
      if (!result.equals(content)) throw new Error('wrong content');
      target.fill(1);
    };
    const results = await race(contenders, { check });
    libzstd.close();
    return rowsOf(results, content.length, { decompress: 1.4, 'Stream, 64 KiB writes': 1.3 });
  },

  /** Our own `decompress` on the same content, framed in other ways. */
  async frames(source) {
    const content = fs.readFileSync(source);
    const contender = (name, frameSize, flag) => {
      const frames = fs.readFileSync(framesOf(source, frameSize, flag));
      return { name, run: () => zstd.decompress(frames) };
    };
    const plain = contender('decompress, one frame with no checksum', content.length, '--no-check');
    const one = contender('decompress, one frame', content.length, '--check');
    const many = contender('decompress, 4 MiB frames', 4 * 2 ** 20, '--check');
    const check = (result) => {
      if (!result.equals(content)) throw new Error('wrong content');
    };
    const results = await race([plain, one, many], { rounds: 21, check });
    return [
      ...rowsOf(results.slice(0, 2), content.length, { [one.name]: 0.9 }),
      ...rowsOf(results.slice(1), content.length, { [many.name]: 1 }),
    ];
  },

  async command(source) {
    const copies = Math.round((1000 * MB) / fs.statSync(source).size);
    const [frame, bytes] = [frameOf(source, copies), copies * fs.statSync(source).size];
    const programs = {
      zstd: ['zstd'],
      'zstd-mt': [process.execPath, path.join(root, 'dist', 'cli', 'main.js')],
    };
    const contenders = (flag, ...more) =>
      Object.entries(programs).map(([name, program]) => ({
        name: `${name} ${flag}`,
        run: () => execute(...program, '-q', flag, frame, ...more),
      }));

    // Both verify the checksum, and fail if it is wrong.
    const tested = await race(contenders('-t'), { rounds: 5, check: () => {} });
    const out = path.join(folder, 'out');
    const written = await race(contenders('-d', '-o', out), {
      rounds: 4,
      before: () => (fs.rmSync(out, { force: true }), execute('sync')),
      check: () => execute('sh', '-c', 'cat "$@" | cmp - "$0"', out, ...Array(copies).fill(source)),
    });
    return [...rowsOf(tested, bytes), ...rowsOf(written, bytes)];
  },
};

const asked = process.argv.slice(2);
const known = [...Object.keys(parts), ...Object.keys(kinds)];
if (!asked.every((name) => known.includes(name)))
  throw new Error(`Choose from: ${known.join(', ')}`);
function chosen(table) {
  const some = Object.entries(table).filter(([name]) => asked.includes(name));
  return some.length > 0 ? some : Object.entries(table);
}

printMachine();
console.log(
  `Frames from zstd ${String(execute('zstd', '-qV')).trim()}, level 3, with a checksum\n`,
);
for (const [kind, source] of chosen(kinds)) {
  const rows = [];
  for (const [, part] of chosen(parts)) rows.push(...(await part(source())));
  printTable([`Data: ${kind}`, 'MB/s', 'Speed', 'Goal'], rows);
}
