// Writes dist/*.js, a file for each in lib/. Node takes longer to find and open forty modules than
// to run them, so those that load together are joined in dist/chunks/, and their own files only
// point there.
import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { build } from 'rolldown';

process.chdir(path.join(import.meta.dirname, '..'));
const modules = Object.fromEntries(
  fs
    .readdirSync('lib', { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file.slice(0, -3).replaceAll(path.sep, '/'), path.resolve('lib', file)]),
);

const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
/** What users load, as names in `modules`. */
const entries = [...Object.values(manifest.exports), ...Object.values(manifest.bin)].flatMap(
  (file) => /dist\/(.*)\.js$/.exec(file)?.[1] ?? [],
);
const [library, command] = [entries[0], entries.at(-1)];

/** Whether loading `from` loads `id` at once. */
function loads(from, id, graph, seen = new Set()) {
  if (seen.has(from)) return false;
  seen.add(from);
  const imported = graph.getModuleInfo(from)?.importedIds ?? [];
  return imported.some((next) => next === id || loads(next, id, graph, seen));
}

/** A chunk holds the modules that the same entries load. */
function chunkOf(id, graph) {
  // A module that asks where it is must stay there.
  if (graph.getModuleInfo(id)?.code?.includes('__dirname')) return null;
  const users = entries.filter((entry) => loads(modules[entry], id, graph));
  if (id !== modules[library] && !users.includes(library)) {
    return users.map((entry) => path.posix.dirname(entry)).join('-') || null;
  }
  // The other entries of the library load all of it. The command starts sooner with only its part.
  return users.includes(command) ? 'engine' : 'library';
}

/** Takes Node's modules without `require`, which a user's bundle lacks if it is an ES module. */
const builtins = {
  name: 'builtins',
  // That one module says why it must keep its `require`.
  resolveId: (id, importer) =>
    isBuiltin(id) && importer !== modules['engine/places'] ? `\0${id}` : null,
  load: (id) =>
    id.startsWith('\0node:')
      ? `module.exports = process.getBuiltinModule('${id.slice(1)}');`
      : null,
};

/** lru-cache is joined in, as it calls `require` for one of Node's modules. Its licence asks for this. */
const noticeFor = ({ moduleIds }) =>
  moduleIds.some((id) => id.includes('lru-cache'))
    ? '/*! Contains lru-cache, under https://blueoakcouncil.org/license/1.0.0 */'
    : '';

fs.rmSync('dist/chunks', { recursive: true, force: true });
await build({
  input: modules,
  platform: 'node',
  external: packages,
  plugins: [builtins],
  output: {
    dir: 'dist',
    format: 'cjs',
    strict: true,
    comments: false,
    postBanner: noticeFor,
    minifyInternalExports: false,
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: {
      groups: [{ name: chunkOf, debugName: 'entries', includeDependenciesRecursively: false }],
    },
  },
  preserveEntrySignatures: 'allow-extension',
});
