// A reply is known to come from the cache by its bytes, which are those of level 19.
import { expect } from 'vitest';
import { compressSync } from 'zstd-mt';
import { text } from '../support/data.mjs';
import { eventually } from './support.mjs';

let bodies = 0;
/** A body that no other test has sent. */
export const fresh = (size = 6000) => Buffer.concat([Buffer.from(`${++bodies} `), text(size)]);
export const atLevel = (level, body) => compressSync(body, { level, checksum: false, workers: 0 });
export const isCached = async (reply) => reply.raw.equals(atLevel(19, await reply.content()));

/** Asks until the reply comes from the cache, with the right content each time. */
export async function untilCached(ask, body) {
  const best = atLevel(19, body);
  const wrong = [];
  await eventually(async () => {
    const reply = await ask();
    if (!(await reply.content()).equals(body)) wrong.push(reply);
    return reply.raw.equals(best);
  }).toBe(true);
  expect(wrong).toEqual([]);
}
