// Checks that each part of src/ includes only its own headers, and those of lower layers.
import fs from 'node:fs';
import path from 'node:path';

// Lowest first. A part is a folder, a file, or a source file with its header. A file belongs to the
// longest name that fits it. docs/architecture.md says what the parts are.
const LAYERS = [
  ['base'],
  ['io', 'folder', 'encode/job_queue'],
  ['cleanup', 'contexts', 'encode/own/entropy'],
  ['encode/own'],
  ['encode', 'decode', 'train'],
  ['batch', 'contexts/pool.cc'],
  ['pipeline/flow'],
  ['pipeline/coders', 'pipeline/ends'],
  ['pipeline'],
];

const src = process.argv[2] ?? path.join(import.meta.dirname, '..', 'src');
const parts = LAYERS.flatMap((names, row) => names.map((name) => ({ name, row })));
parts.sort((a, b) => b.name.length - a.name.length);
const partOf = (file) =>
  parts.find(({ name }) => [`${name}/`, `${name}.`].some((start) => `${file}.`.startsWith(start)));

const files = fs
  .readdirSync(src, { recursive: true })
  .map((name) => name.replaceAll(path.sep, '/'))
  .filter((name) => /\.(c|cc|h)$/.test(name));

function* faultsIn(file) {
  const own = partOf(file);
  if (!own) return yield 'is in no layer. Add its folder to scripts/lint-layers.mjs';
  const text = fs.readFileSync(path.join(src, file), 'utf8');
  for (const [, name] of text.matchAll(/^\s*#\s*include\s*["<](.+?)[">]/gm)) {
    // What is not found here is libzstd's or the system's.
    const header = [path.posix.join(path.posix.dirname(file), name), name].find((it) =>
      files.includes(it),
    );
    const other = header && partOf(header);
    if (!other || other === own || other.row < own.row) continue;
    yield `includes ${name}, but ${other.name} is not a layer below ${own.name}`;
  }
}

for (const file of files) {
  for (const fault of faultsIn(file)) {
    console.error(`src/${file} ${fault}`);
    process.exitCode = 1;
  }
}
