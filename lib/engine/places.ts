// Where this copy of the package is. Each of these may throw in a bundle that is an ES module, which
// has no `__dirname`.
//
// ncc and Next.js ship the files whose paths they can read from the code. So the paths stay written
// out, and the syntax stays that of ES2020: ncc passes over a file that its parser cannot read.

export function ownFolder(): string {
  return __dirname;
}

export function ownBuild(): string {
  return `${__dirname}/../../build/Release/zstd_mt.node`;
}

export function ownPrebuilds(): string {
  return `${__dirname}/../../prebuilds`;
}
