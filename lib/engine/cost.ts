// Rough running times, in nanoseconds. They decide where work runs, never what bytes it writes.

/** Work this short is cheaper done on the spot than handed to a thread. */
export const INLINE_COST = 25_000;

export const CALL_COST = 1000;
/** Even a tiny frame has its entropy tables built. */
export const DECODE_FRAME_COST = 3000;
export const DECODE_COST_PER_BYTE = 1;

// prettier-ignore
const LIBZSTD_PER_BYTE = [
  1.5, 2, 2.5, 3.5, 4, 7, 9, 11, 14, 15, 20, 28, 32, 70, 85, 110, 160, 210, 270, 350, 400, 450, 550,
];

// prettier-ignore
const OWN_PER_BYTE = [
  1.5, 2, 2.5, 3, 3.3, 5, 6.5, 8, 9, 10, 13, 15, 19, 21, 38, 42, 55, 75, 95, 130, 400, 450, 550,
];

/** Index 0 stands for every negative level. `mayBeOwn` is false if libzstd codes at every level. */
export function encodeCostPerByte(level: number, mayBeOwn = true): number {
  return (mayBeOwn ? OWN_PER_BYTE : LIBZSTD_PER_BYTE)[Math.max(level, 0)] ?? 0;
}
