// Finds the members of an archive: from its index, or else by reading all of it.
import { breathe } from '../../engine/loop/turn.js';
import type { SeekTable } from '../../format/seek-table.js';
import { asBuffer } from '../../input.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { decodedPieces } from '../../pipeline/decoded-pieces.js';
import { usableTable } from '../../seekable/frame-store.js';
import type { Archive } from '../../seekable/source.js';
import type { Placed } from '../entry.js';
import { mostIndexBytes, readIndex } from '../format/member-index.js';
import { TarReader } from '../format/reader.js';
import { Census } from '../limits.js';

const MEMBERS_AT_ONCE = 512;

/** Undefined unless the table's last frame is an index that fits it. */
export async function indexedMembers(archive: Archive, table: SeekTable, census: Census) {
  if (table.count === 0) return undefined;
  const { size, compressedSize, compressedOffset } = table.frame(table.count - 1);
  if (size > 0 || compressedSize === 0) return undefined;
  if (compressedSize > mostIndexBytes(table.size, census)) return undefined;
  const frame = asBuffer(await archive.read(compressedOffset, compressedSize));
  return readIndex(frame, table.size, census);
}

/** All the content, in pieces that are lent until the next is asked for. */
export function contentOf(archive: Archive, settings: DecompressSettings) {
  let at = 0;
  const read = async (buffer: Buffer) => {
    const length = Math.min(buffer.length, archive.size - at);
    if (length > 0) buffer.set(await archive.read(at, length));
    at += length;
    return length;
  };
  return decodedPieces(read, settings, archive.size);
}

/** Reads a whole tar, and calls `visit` with each member. */
export async function scan(
  content: AsyncIterable<Buffer>,
  census: Census,
  visit: (member: Placed) => void,
) {
  const reader = new TarReader({ member: (m) => (census.add(m), visit(m)), content() {} });
  try {
    for await (const piece of content) {
      for (let at = 0; at < piece.length; await breathe()) at = reader.read(piece, at);
    }
  } catch (error) {
    throw reader.placed(error);
  }
  reader.end();
}

/** Calls `visit` with each member. Tells whether they came from an index, and gives any seek table. */
export async function findMembers(
  archive: Archive,
  settings: DecompressSettings,
  maxEntries: number | undefined,
  visit: (member: Placed) => void,
): Promise<{ table: SeekTable | undefined; isIndexed: boolean }> {
  const table = await usableTable(archive);
  const indexed = table && (await indexedMembers(archive, table, new Census(maxEntries)));
  if (!indexed) await scan(contentOf(archive, settings), new Census(maxEntries), visit);
  for (const [index, member] of indexed?.entries() ?? []) {
    if (index % MEMBERS_AT_ONCE === 0) await breathe();
    visit(member);
  }
  return { table, isIndexed: indexed !== undefined };
}
