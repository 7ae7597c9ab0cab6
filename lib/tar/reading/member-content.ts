import { breathe } from '../../engine/loop/turn.js';
import { MiB } from '../../engine/memory/scratch.js';
import { ZstdError } from '../../errors.js';
import { entryError, quoted, type Placed } from '../entry.js';
import { TarReader } from '../format/reader.js';

/** The most that is copied without a look at the event loop. */
const SLICE = 1 * MiB;
const FIELDS = ['path', 'type', 'size', 'mode', 'mtime', 'linkTarget', 'offset'] as const;

/** The tar from `start` up to `end`, in parts that are lent until the next is asked for. */
export type Range = (start: number, end: number) => AsyncIterable<Buffer>;

/** Has a range read by going through all that comes before it. */
export function fromTheStart(content: () => AsyncIterable<Buffer>): Range {
  return async function* (start, end) {
    let offset = 0;
    for await (const piece of content()) {
      const part = piece.subarray(Math.max(start - offset, 0), end - offset);
      if (part.length > 0) yield part;
      if ((offset += piece.length) >= end) return;
    }
  };
}

function disagreement({ path }: Placed): ZstdError {
  const cure = 'Its index is wrong, or it has changed since it was opened. Unpack it instead.';
  return entryError(path, `is not what the archive has in its place. ${cure}`, 'ZSTD_CORRUPT');
}

function checkHeaders(member: Placed, headers: Buffer): void {
  const found: Placed[] = [];
  const reader = new TarReader({ member: (m) => found.push(m), content() {} }, member.start);
  try {
    for (let at = 0; at < headers.length;) at = reader.read(headers, at);
  } catch {
    throw disagreement(member);
  }
  const [first] = found;
  if (!first || FIELDS.some((field) => first[field] !== member[field])) throw disagreement(member);
}

/**
 * The content of `member`, in parts that are lent until the next is asked for. If it `isClaim`, as from
 * an index, none is given unless the headers before it say the same.
 */
export async function* contentOfMember(member: Placed, range: Range, isClaim: boolean) {
  const start = isClaim ? member.start : member.offset;
  const end = member.offset + member.size;
  if (start === end) return;
  const headers = Buffer.alloc(member.offset - start);
  let offset = start;
  try {
    for await (const part of range(start, end)) {
      let at = offset < member.offset ? part.copy(headers, offset - start) : 0;
      if (at > 0 && offset + at === member.offset) checkHeaders(member, headers);
      offset += part.length;
      for (; at < part.length; at += SLICE) {
        await breathe();
        yield part.subarray(at, at + SLICE);
      }
    }
  } catch (error) {
    if (!(error instanceof ZstdError) || error.entry !== undefined) throw error;
    // Other reads of the same frame are given the same error.
    const { code, message, offset, dictionaryId } = error;
    const details = { offset, dictionaryId, entry: member.path, cause: error };
    throw new ZstdError(
      code,
      `The entry ${quoted(member.path)} cannot be read. ${message}`,
      details,
    );
  }
  if (offset < end) throw disagreement(member);
}
