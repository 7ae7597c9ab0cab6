/**
 * Each prebuild: zig's name for its system, with the oldest version that it runs on, and its file
 * in prebuilds/, where lib/engine/loader.ts looks for it.
 */
export const TARGETS = {
  'linux-x64': { triple: 'x86_64-linux-gnu.2.17', file: 'linux-x64/zstd-mt.glibc.node' },
  'linux-arm64': { triple: 'aarch64-linux-gnu.2.17', file: 'linux-arm64/zstd-mt.glibc.node' },
  'linux-x64-musl': { triple: 'x86_64-linux-musl', file: 'linux-x64/zstd-mt.musl.node' },
  'linux-arm64-musl': { triple: 'aarch64-linux-musl', file: 'linux-arm64/zstd-mt.musl.node' },
  'win32-x64': { triple: 'x86_64-windows-gnu', file: 'win32-x64/zstd-mt.node' },
  'darwin-x64': { triple: 'x86_64-macos.11.0', file: 'darwin-x64/zstd-mt.node' },
  'darwin-arm64': { triple: 'aarch64-macos.11.0', file: 'darwin-arm64/zstd-mt.node' },
};
