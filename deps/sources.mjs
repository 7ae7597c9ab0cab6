// What every build compiles. binding.gyp and CMakeLists.txt read it through print.mjs.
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

/** The files and the defines for `platform`, which is named as in `process.platform`. */
export function sourcesFor(platform) {
  const windows = platform === 'win32';
  return {
    zstd: [
      // src/encode/thread_pool.cc stands in for pool.c, and src/encode/zstdmt.c includes zstdmt_compress.c.
      ...list('deps/zstd/lib/common', /^(?!pool\.).*\.c$/),
      ...list('deps/zstd/lib/compress', /^(?!zstdmt_compress\.).*\.c$/),
      // The assembly is empty on every processor but amd64.
      ...list('deps/zstd/lib/decompress', windows ? /\.c$/ : /\.[cS]$/),
      ...list('deps/zstd/lib/legacy', /^zstd_v0[4-7]\.c$/),
      ...list('deps/zstd/lib/dictBuilder', /^(?!zdict\.).*\.c$/),
      process.env.ZSTD_SOURCE_DIR ? 'deps/zstd/lib/dictBuilder/zdict.c' : 'deps/zdict_shim.c',
      ...list('src', /\.c$/),
    ],
    engine: list('src', /\.cc$/),
    binding: list('binding', /\.cc$/),
    defines: [
      'ZSTD_MULTITHREAD',
      'ZSTD_STATIC_LINKING_ONLY=',
      'ZSTD_LEGACY_SUPPORT=0',
      'ZSTD_TRACE=0',
      // Newer Node exports ZSTD_* symbols of its own: every one of ours stays hidden.
      'ZSTDLIB_VISIBLE=',
      'ZSTDERRORLIB_VISIBLE=',
      'ZDICTLIB_VISIBLE=',
      ...(windows ? ['ZSTD_DISABLE_ASM', 'NOMINMAX'] : []),
    ],
    bindingDefines: [
      'NAPI_VERSION=8',
      'NAPI_CPP_EXCEPTIONS',
      'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
      'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      // macOS merges weak symbols by name, so another addon's Napi::Error could stand in for ours.
      ...(platform === 'darwin' ? ['NAPI_CPP_CUSTOM_NAMESPACE=zstd_mt'] : []),
    ],
  };
}
