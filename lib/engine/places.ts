// Where this copy of the package is. Each of these may throw in a bundle that is an ES module, which
// has no `__dirname`.
//
// ncc and Next.js ship the files whose paths they can read from the code. So the paths stay written
// out, and the syntax stays that of ES2020: ncc passes over a file that its parser cannot read.
// Turbopack sees a path only in a `join` that it can follow to a `require`. That call is made inside
// the functions, since an ES module lacks `require` too.
/* eslint-disable @typescript-eslint/no-require-imports */

type Path = typeof import('node:path');

export function ownFolder(): string {
  return __dirname;
}

export function ownBuild(): string {
  return (require('node:path') as Path).join(__dirname, '../../build/Release/zstd_mt.node');
}

export function ownPrebuilds(): string {
  return (require('node:path') as Path).join(__dirname, '../../prebuilds');
}
