// Finds the addon: in the package's own folder or, when a bundler has moved this code, in the
// installed package.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { version } from '../../package.json';
import { ownBuild, ownFolder, ownPrebuilds } from './places.js';

const TARGET = `${process.platform}-${process.arch}`;

/** Where one copy of the package keeps its binaries. */
interface Place {
  build?: string;
  prebuilds?: string;
}

/** For looking around, where a failure of any kind means that the thing is not to be had. */
function orUndefined<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** The package as `require` would find it from `file`. Another version's addon would not fit. */
function installedPlace(file: string): Place | undefined {
  const from = createRequire(file);
  const manifest = from.resolve('zstd-mt/package.json');
  if ((from(manifest) as { version: string }).version !== version) return undefined;
  const root = dirname(manifest);
  return { build: join(root, 'build/Release/zstd_mt.node'), prebuilds: join(root, 'prebuilds') };
}

function prebuildNames(): string[] {
  if (process.platform !== 'linux') return ['zstd-mt.node'];
  const [glibc, musl] = ['zstd-mt.glibc.node', 'zstd-mt.musl.node'];
  const mapped = orUndefined(() => readFileSync('/proc/self/maps', 'latin1'));
  // glibc refuses a binary for musl, while musl may take one for glibc and fail later.
  if (!mapped) return [musl, glibc];
  return [/\/libc(\.so\.6|-2\.[\d.]+so)\b/.test(mapped) ? glibc : musl];
}

/**
 * node-gyp-build's choice. It has none where it is missing, as in a bundle, or may not look at the
 * system. It also takes any Linux but Alpine for glibc, which the process itself can disprove.
 */
function usualBinary(root: string, names: string[]): string | undefined {
  const file = orUndefined(() => {
    const loader = createRequire(join(root, 'package.json'))('node-gyp-build') as {
      resolve(root: string): string;
    };
    return loader.resolve(root);
  });
  const isForOtherLibc = file?.endsWith('.glibc.node') && names[0] !== basename(file);
  return isForOtherLibc ? undefined : file;
}

/** After the usual one, any other that might load. */
function* binariesOf({ build, prebuilds }: Place): Generator<string> {
  const names = prebuildNames();
  const usual = prebuilds && usualBinary(dirname(resolve(prebuilds)), names);
  if (usual) yield usual;
  const others = [
    ...(build && !process.env.PREBUILDS_ONLY ? [resolve(build)] : []),
    ...(prebuilds ? names.map((name) => resolve(prebuilds, TARGET, name)) : []),
  ];
  yield* others.filter((file) => file !== usual);
}

/** The first binary of `place` that loads. Adds to `failures` the error of each that does not. */
function loadFrom(place: Place, failures: unknown[]): unknown {
  for (const file of binariesOf(place)) {
    try {
      // A bundler would take a plain `require` for its own.
      if (existsSync(file)) return createRequire(file)(file);
    } catch (error) {
      failures.push(error);
    }
  }
  return undefined;
}

function isRefusal(error: unknown): boolean {
  const { code, name } = error as NodeJS.ErrnoException;
  return code === 'ERR_DLOPEN_DISABLED' || code === 'ERR_ACCESS_DENIED' || name === 'NotCapable';
}

function cureForRefusal(): string {
  const flags = process.versions.deno
    ? 'Start Deno with --allow-ffi and --allow-read.'
    : 'Under --permission, start Node with --allow-addons and an --allow-fs-read that covers ' +
      'node_modules. Do not pass --no-addons.';
  return `The runtime refused permission to load it. ${flags}`;
}

function cureForBundle(root: string | undefined): string {
  return (
    `The package's files are not in ${root ?? 'this bundle'}. If a bundler moved this code, mark ` +
    `zstd-mt as external, and install version ${version} where the bundle runs:\n` +
    '  esbuild: --external:zstd-mt\n' +
    "  webpack: externals: [/^zstd-mt\\b/], externalsType: 'commonjs'\n" +
    "  Next.js: serverExternalPackages: ['zstd-mt']\n" +
    'Otherwise install it again.'
  );
}

function cureForNoBuild(root: string): string {
  const tools =
    process.platform === 'win32' ? "Visual Studio's C++ tools" : 'make and a C++17 compiler';
  return (
    `To build it, install Python 3, ${tools}, then run "npm rebuild zstd-mt" in your ` +
    `project, or "npx node-gyp rebuild" in ${root}`
  );
}

function loadError(failures: unknown[], cure: string): Error {
  const refusal = failures.find(isRefusal);
  const cause = (refusal ?? failures.at(-1)) as Error | undefined;
  const why = cause?.message.trim() ?? 'No native build was found for this platform.';
  return new Error(
    `zstd-mt could not load its native addon on ${TARGET}: ${why}\n${refusal ? cureForRefusal() : cure}`,
    cause && { cause },
  );
}

/** Takes the addon in build/ if that loads, and otherwise a prebuild. */
export function loadAddon(): unknown {
  const failures: unknown[] = [];
  const own = { build: orUndefined(ownBuild), prebuilds: orUndefined(ownPrebuilds) };
  const addon = loadFrom(own, failures);
  if (addon) return addon;

  const root = own.prebuilds && dirname(resolve(own.prebuilds));
  if (root && orUndefined(() => existsSync(join(root, 'binding/addon.cc'))))
    throw loadError(failures, cureForNoBuild(root));
  const installed =
    orUndefined(() => installedPlace(resolve(ownFolder(), 'bundle.js'))) ??
    orUndefined(() => installedPlace(realpathSync(process.argv[1] as string)));
  const borrowed = installed && loadFrom(installed, failures);
  if (borrowed) return borrowed;
  throw loadError(failures, cureForBundle(root));
}
