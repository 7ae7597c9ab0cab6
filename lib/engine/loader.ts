import { join } from 'node:path';

/** Takes the addon in build/ if there is one, and only then a prebuild. */
export function loadAddon(): unknown {
  const root = join(__dirname, '..', '..');
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it has no types
    return (require('node-gyp-build') as (root: string) => unknown)(root);
  } catch (cause) {
    const why = cause instanceof Error ? cause.message.trim() : String(cause);
    const hasSources = process
      .getBuiltinModule('node:fs')
      .existsSync(join(root, 'binding/addon.cc'));
    const tools =
      process.platform === 'win32' ? "Visual Studio's C++ tools" : 'make and a C++17 compiler';
    const cure = hasSources
      ? `To build it, install Python 3, ${tools}, then run "npm rebuild zstd-mt" in your ` +
        `project, or "npx node-gyp rebuild" in ${root}`
      : `The package's files are not in ${root}. If a bundler moved this code, mark zstd-mt as ` +
        'external; otherwise install it again.';
    throw new Error(
      `zstd-mt could not load its native addon on ${process.platform}-${process.arch}: ${why}\n${cure}`,
      { cause },
    );
  }
}
