// Prints the files of one build target, for binding.gyp and CMakeLists.txt alike.
// Usage: node deps/sources.mjs zstd|engine|binding
import './fetch.mjs';
import fs from 'node:fs';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..');
const list = (folder, pattern) =>
  fs
    .readdirSync(path.join(root, folder), { recursive: true })
    .map((name) => name.replaceAll(path.sep, '/'))
    .sort()
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name}`);

const targets = {
  zstd: () => [
    // src/encode/thread_pool.cc stands in for pool.c, and src/encode/zstdmt.c includes zstdmt_compress.c.
    ...list('deps/zstd/lib/common', /^(?!pool\.).*\.c$/),
    ...list('deps/zstd/lib/compress', /^(?!zstdmt_compress\.).*\.c$/),
    ...list('deps/zstd/lib/decompress', /\.c$/),
    ...list('deps/zstd/lib/legacy', /^zstd_v0[4-7]\.c$/),
    ...list('deps/zstd/lib/dictBuilder', /^(?!zdict\.).*\.c$/),
    process.env.ZSTD_SOURCE_DIR ? 'deps/zstd/lib/dictBuilder/zdict.c' : 'deps/zdict_shim.c',
    'src/encode/zstdmt.c',
  ],
  engine: () => list('src', /\.cc$/),
  binding: () => list('binding', /\.cc$/),
};

console.log(targets[process.argv[2]]().join('\n'));
