// Finds the addon: in the package's own folder or, when a bundler has moved this code, in the
// installed package.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { version } from '../../package.json';

const TARGET = `${process.platform}-${process.arch}`;

/** Where one copy of the package keeps its binaries. */
interface Place {
  build: string;
  prebuilds: string;
}

/** An ES module that this code was bundled into has no `__dirname`. */
function ownPlace(): Place | undefined {
  if (typeof __dirname !== 'string') return undefined;
  // ncc and Next.js ship the files whose paths they can read here, so these stay written out.
  return {
    build: `${__dirname}/../../build/Release/zstd_mt.node`,
    prebuilds: `${__dirname}/../../prebuilds`,
  };
}

/** The package as `require` would find it from `file`. Another version's addon would not fit. */
function installedPlace(file: () => string): Place | undefined {
  try {
    const from = createRequire(resolve(file()));
    const manifest = from.resolve('zstd-mt/package.json');
    if ((from(manifest) as { version: string }).version !== version) return undefined;
    const root = dirname(manifest);
    return { build: join(root, 'build/Release/zstd_mt.node'), prebuilds: join(root, 'prebuilds') };
  } catch {
    return undefined;
  }
}

function prebuildNames(): string[] {
  if (process.platform !== 'linux') return ['zstd-mt.node'];
  const [glibc, musl] = ['zstd-mt.glibc.node', 'zstd-mt.musl.node'];
  try {
    const mapped = readFileSync('/proc/self/maps', 'latin1');
    return [/\/libc(\.so\.6|-2\.[\d.]+so)\b/.test(mapped) ? glibc : musl];
  } catch {
    // glibc refuses a binary for musl, while musl may take one for glibc and fail later.
    return [musl, glibc];
  }
}

function* binariesOf(place: Place): Generator<string> {
  if (!process.env.PREBUILDS_ONLY) yield resolve(place.build);
  for (const name of prebuildNames()) yield resolve(place.prebuilds, TARGET, name);
}

/** The first binary of `place` that loads. Adds to `failures` the error of each that does not. */
function loadFrom(place: Place | undefined, failures: unknown[]): unknown {
  if (!place) return undefined;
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

function hasSources(root: string): boolean {
  try {
    return existsSync(join(root, 'binding', 'addon.cc'));
  } catch {
    return false; // no permission to look
  }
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
    "  webpack: externals: [/^zstd-mt($|\\/)/], externalsType: 'node-commonjs'\n" +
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
  const own = ownPlace();
  const addon = loadFrom(own, failures);
  if (addon) return addon;

  const root = own && dirname(resolve(own.prebuilds));
  if (root && hasSources(root)) throw loadError(failures, cureForNoBuild(root));
  const installed =
    installedPlace(() => join(__dirname, 'bundle')) ??
    installedPlace(() => realpathSync(process.argv[1] ?? ''));
  const borrowed = loadFrom(installed, failures);
  if (borrowed) return borrowed;
  throw loadError(failures, cureForBundle(root));
}
