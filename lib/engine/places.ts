// Where this copy of the package is. Each of these may throw in a bundle that is an ES module, which
// has no `__dirname`.
//
// ncc and Next.js ship the files whose paths they can read from the code. So the paths stay written
// out, and the syntax stays that of ES2020: ncc passes over a file that its parser cannot read.

export const ownFolder = (): string => __dirname;
export const ownBuild = (): string => `${__dirname}/../../build/Release/zstd_mt.node`;
export const ownPrebuilds = (): string => `${__dirname}/../../prebuilds`;
