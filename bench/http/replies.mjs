// What the servers send: records of the sample log, as an API would page through them.
import fs from 'node:fs';

const SIZE = 32 * 1024;
const COUNT = 16;

export const events = fs
  .readFileSync(new URL('../../test/fixtures/sample.jsonl', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n');

/** JSON arrays of exactly 32 KiB, each starting at another record. */
export const replies = Array.from({ length: COUNT }, (_, page) => {
  const items = [];
  let at = Math.floor((page * events.length) / COUNT);
  for (let size = 1; (size += Buffer.byteLength(events[at % events.length]) + 1) <= SIZE; at++) {
    items.push(events[at % events.length]);
  }
  const reply = Buffer.alloc(SIZE, ' ');
  reply.write(`[${items.join()}]`);
  return reply;
});

/** A part of `scriptFile` that is code: the start is a table of names. */
export const SCRIPT_RANGE = { start: 3_000_000, end: 3_299_999 };
export const scriptFile = new URL('../node_modules/typescript/lib/typescript.js', import.meta.url);

export const script = Buffer.from(
  fs.readFileSync(scriptFile).subarray(SCRIPT_RANGE.start, SCRIPT_RANGE.end + 1),
);

/** `body` with a serial number in its middle, so that only reading all of it tells two apart. */
export function numbered(body, serial) {
  const copy = Buffer.from(body);
  copy.write(`${serial}`.padStart(12), body.length >> 1);
  return copy;
}
