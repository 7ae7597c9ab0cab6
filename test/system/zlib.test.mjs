import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { run } from '../support/harness.mjs';
import { referenceNode } from '../support/runtimes.mjs';

/** The calls in which Node loses data, as docs/migrating.md lists them. */
const WORKERS = /with workers$/;
const CUT_MAGIC = /a frame and half a magic number, (?!.*(finishFlush|rejectGarbage))/;

let outcomes;
beforeAll(async () => {
  const result = await run(referenceNode(), [path.join(import.meta.dirname, 'zlib-calls.mjs')]);
  expect([result.code, result.stderr]).toEqual([0, '']);
  outcomes = Object.entries(JSON.parse(result.stdout));
});

const named = (pattern) => outcomes.filter(([name]) => pattern.test(name));

test('every other call has the outcome that it has in node:zlib', () => {
  const rest = outcomes.filter(([name]) => !WORKERS.test(name) && !CUT_MAGIC.test(name));
  expect(rest.filter(([, { node, ours }]) => !isDeepStrictEqual(node, ours))).toEqual([]);
  expect(rest.filter(([, { ours }]) => ours === 'no answer')).toEqual([]);
  expect(rest.filter(([, { ours }]) => Array.isArray(ours)).length).toBeGreaterThan(500);
});

test('with workers, all the input comes back', () => {
  expect(named(WORKERS).length).toBeGreaterThan(4);
  for (const [name, { node, ours }] of named(WORKERS)) {
    const [, size] = /(\d+) MiB/.exec(name) ?? [];
    if (size) expect(JSON.stringify(ours), name).toContain(`"${size * 2 ** 20}:`);
    else expect(ours, name).toEqual(node);
  }
});

test('a frame that is cut inside its magic number is not dropped in silence', () => {
  expect(named(CUT_MAGIC).length).toBeGreaterThan(4);
  for (const [name, { ours }] of named(CUT_MAGIC)) {
    expect(JSON.stringify(ours), name).toContain('Z_BUF_ERROR');
  }
});
