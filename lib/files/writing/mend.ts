// Ends the frame that a writer left open when it died. Every step leaves a frame that is merely cut
// short, so a kill in the middle of this does no more harm than the first did.
import { codeOf } from '../../errors.js';
import {
  BLOCK_HEADER_SIZE,
  BlockType,
  CHECKSUM_SIZE,
  parseBlockHeader,
  rawBlockHeader,
} from '../../format/block.js';
import {
  MAGIC_BYTES,
  MAGIC_SIZE,
  MAX_BLOCK_SIZE,
  withContentSize,
  type FrameInfo,
} from '../../format/header.js';
import { startsLikeTable } from '../../format/seek-table.js';
import type { DecompressSettings } from '../../options/decompress.js';
import { checksumError, corruptError } from '../../pipeline/faults.js';
import { ContentHash } from '../../seekable/checks.js';
import { contentOf } from '../frames/decoding.js';
import type { Chain, Frame, FrameWalker } from '../frames/walker.js';
import { FrameSearch } from '../salvage/search.js';
import type { OwnFile } from './own-file.js';

/** The cut block, and a few more that chance may make of the bytes after it. */
const MOST_SWALLOWED = 4 * MAX_BLOCK_SIZE;

const rest = async ({ pages, size }: FrameWalker, start: number) =>
  Buffer.from(await pages.archive.read(start, size - start));

/** What is left of a raw block that was cut, which still decodes. Of any other kind, nothing does. */
async function tornContent(walker: FrameWalker, blocks: Chain): Promise<Buffer | undefined> {
  if (blocks.state === 'whole') return undefined;
  const torn = await rest(walker, blocks.end);
  const isRaw =
    torn.length > BLOCK_HEADER_SIZE && parseBlockHeader(torn, 0)?.type === BlockType.Raw;
  return isRaw ? torn.subarray(BLOCK_HEADER_SIZE) : undefined;
}

/** A wrong size in a header looks like a cut too, and so does a cut to which more was appended. */
async function refuseIfFramesFollow(
  walker: FrameWalker,
  frame: Frame,
  from: number,
  isRaw: boolean,
) {
  const search = new FrameSearch(walker, () => Promise.resolve(true));
  const next = await search.after({
    state: 'cut',
    start: from - 1,
    end: isRaw ? walker.size : from,
  });
  if (next === walker.size) return;
  if (isRaw && !(await walker.isBoundary((await walker.frameAt(next)).end))) return; // content
  throw corruptError(`it runs into the frame at offset ${next}`, frame.start);
}

/** A block that was cut swallows the start of what was appended to it, and then seems whole. */
async function refuseIfFrameStraddles(walker: FrameWalker, { start }: Frame, end: number) {
  const from = Math.max(start + 1, end - MOST_SWALLOWED);
  for (let at = from; (at = await walker.pages.find(MAGIC_BYTES, at, end)) < end; at++) {
    const inner = await walker.frameAt(at);
    if (inner.state === 'whole' && inner.end > end && (await walker.isBoundary(inner.end))) {
      throw corruptError(`it runs into the frame at offset ${at}`, start);
    }
  }
}

/** Decodes the frame's whole blocks, which also shows that they are worth building on. */
async function measure(
  walker: FrameWalker,
  start: number,
  end: number,
  settings: DecompressSettings,
) {
  const hash = new ContentHash();
  try {
    for await (const piece of contentOf(walker.pages, { start, end }, settings))
      await hash.add(piece);
  } catch (error) {
    if (codeOf(error) !== 'ZSTD_TRUNCATED') throw error;
  }
  return hash;
}

function checksumOf(hash: ContentHash, { hasChecksum }: FrameInfo): Buffer {
  const bytes = Buffer.alloc(CHECKSUM_SIZE);
  bytes.writeUInt32LE(hash.digest());
  return bytes.subarray(0, hasChecksum ? CHECKSUM_SIZE : 0);
}

/** Has the header state the size that the content came to. */
async function restate(file: OwnFile, start: number, header: FrameInfo, size: number) {
  await file.reading(async (archive) => {
    const body = start + header.headerSize;
    const head = withContentSize(await archive.read(start, header.headerSize), size);
    // The header grows only for content of a few bytes, so little has to move.
    const moved = head.length > header.headerSize ? archive.size - body : 0;
    await file.patch(start, Buffer.concat([head, await archive.read(body, moved)]));
  });
}

/** Only what a writer of ours could have begun is cut off, and never the start of someone's text. */
async function isOurs(walker: FrameWalker, { start }: Frame): Promise<boolean> {
  const head = await walker.pages.head(start);
  if (head[0] === MAGIC_BYTES[0]) return true;
  return startsLikeTable(head) && (start > 0 || head.length >= MAGIC_SIZE);
}

/** `frame` is cut by the end of the file. All of its content that decodes is kept. */
export async function mend(
  file: OwnFile,
  walker: FrameWalker,
  frame: Frame,
  settings: DecompressSettings,
): Promise<void> {
  const { start, header, blocks } = frame;
  if (walker.magicless || !(await isOurs(walker, frame))) throw await walker.errorFor(frame);
  const torn = blocks && (await tornContent(walker, blocks));
  await refuseIfFramesFollow(walker, frame, blocks?.end ?? start + 1, torn !== undefined);
  if (!header || !blocks) return file.truncate(start);

  await refuseIfFrameStraddles(walker, frame, blocks.end);
  const hash = await measure(walker, start, blocks.end, settings);
  if (torn) await hash.add(torn);
  if (hash.size === 0) return file.truncate(start);
  const checksum = checksumOf(hash, header);
  const { contentSize = hash.size } = header;
  if (hash.size > contentSize || (blocks.state === 'whole' && hash.size < contentSize)) {
    throw corruptError('its content is not of the size that it states', start);
  }
  if (blocks.state === 'whole') {
    const begun = await rest(walker, blocks.end);
    if (!begun.equals(checksum.subarray(0, begun.length))) throw checksumError(start);
    return file.append(checksum.subarray(begun.length));
  }

  if (torn) await file.patch(blocks.end, rawBlockHeader(torn.length, false));
  else await file.truncate(blocks.end);
  if (hash.size < contentSize) await restate(file, start, header, hash.size);
  await file.append(Buffer.concat([rawBlockHeader(0, true), checksum]));
}
