import { expect, test } from 'vitest';
import { compressSync, frameInfo, listFrames, skippableFrame } from 'zstd-mt';

const frame = compressSync('content');

test('a skippable frame shows its variant and its payload, and no other frame does', () => {
  const notes = Array.from({ length: 16 }, (_, n) => skippableFrame('x'.repeat(n), n));
  const listed = listFrames(Buffer.concat([frame, ...notes]));
  expect(Object.keys(listed.shift()).join()).not.toMatch(/variant|payload/);
  listed.forEach(({ variant, payload }, n) => {
    expect([variant, payload.toString()]).toEqual([n, 'x'.repeat(n)]);
    expect(frameInfo(notes[n].subarray(0, 8))).toMatchObject({ variant: n, contentSize: n });
  });
  expect(listed).toHaveLength(16);
});

test('a payload from shared memory can be sent', async () => {
  const shared = new Uint8Array(new SharedArrayBuffer(12));
  shared.set(skippableFrame('note'));
  expect(await new Response(listFrames(shared)[0].payload).text()).toBe('note');
});

test('limit stops after that many frames, whatever follows', () => {
  const two = Buffer.concat([skippableFrame('note'), frame]);
  for (const rest of ['', 'other bytes', frame.subarray(0, 9), frame]) {
    const input = Buffer.concat([two, Buffer.from(rest)]);
    expect(listFrames(input, { limit: 2 })).toEqual(listFrames(two));
    expect(listFrames(input, { limit: 1 })).toMatchObject([{ compressedSize: 12 }]);
  }
  expect(listFrames(two, { limit: 9 })).toHaveLength(2);
  expect(listFrames(two, { limit: 0 })).toEqual([]);
});

test('damage within the limit, and a wrong limit, are errors', () => {
  expect(() => listFrames(frame.subarray(0, -1), { limit: 1 })).toThrow(/ends/);
  expect(() => listFrames(frame, { limit: -1 })).toThrow(RangeError);
  expect(() => frameInfo(frame, { limit: 1 })).toThrow(/Unknown option/);
});
