import fs from 'node:fs';
import path from 'node:path';
import { root, runOrFail } from './harness.mjs';

/** Builds `targets` through cmake-js in build-NAME/, and gives that folder. */
export async function cmakeBuild(name, definitions, targets) {
  const folder = path.join(root, `build-${name}`);
  const defines = Object.entries(definitions).map(([key, value]) => `--CD${key}=${value}`);
  const cmakeJs = ['node_modules/cmake-js/bin/cmake-js', 'configure', '--out', folder];
  const compilers = ['--cc', 'clang', '--cxx', 'clang++'];
  await runOrFail(process.execPath, [...cmakeJs, '--config', 'None', ...compilers, ...defines]);
  await runOrFail('cmake', ['--build', folder, '--parallel', '2', '--target', ...targets]);
  return folder;
}

/** Builds a program of test/native for arm64, runs it under qemu, and gives its output. */
export async function runOnArm64(program, args) {
  const build = path.join(root, 'build-arm64');
  const definitions = {
    CMAKE_SYSTEM_NAME: 'Linux',
    CMAKE_SYSTEM_PROCESSOR: 'aarch64',
    CMAKE_C_COMPILER: 'aarch64-linux-gnu-gcc',
    CMAKE_CXX_COMPILER: 'aarch64-linux-gnu-g++',
    CMAKE_C_FLAGS: '-O1 -DZSTD_NO_INLINE', // libzstd is only the yardstick, and so builds quickly
    CMAKE_CXX_FLAGS: '-O2',
  };
  const defines = Object.entries(definitions).map(([name, value]) => `-D${name}=${value}`);
  // Test files run side by side, and share this folder.
  fs.mkdirSync(build, { recursive: true });
  const cmake = (...args) => runOrFail('flock', [build, 'cmake', ...args]);
  await cmake('-S', root, '-B', build, ...defines);
  await cmake('--build', build, '--parallel', '2', '--target', program);
  const command = ['-L', '/usr/aarch64-linux-gnu', path.join(build, program), ...args];
  return String((await runOrFail('qemu-aarch64', command)).stdout);
}

/** A copy of the checkout in `folder` that loads `addon`. */
export function checkoutWith(addon, folder) {
  for (const name of [
    'dist',
    'docs',
    'scripts',
    'test',
    'examples',
    'package.json',
    'vitest.config.mjs',
  ]) {
    const filter = (source) => path.basename(source) !== 'node_modules';
    fs.cpSync(path.join(root, name), path.join(folder, name), { recursive: true, filter });
  }
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(folder, 'node_modules'));
  fs.cpSync(addon, path.join(folder, 'build', 'Release', 'zstd_mt.node'));
  return folder;
}
